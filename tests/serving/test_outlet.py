import os

from ppdl_tui.system.outlet import Outlet
from tests.conftest import wait_for


def test_a_stalled_reader_holds_nobody_up_and_is_told_what_it_missed():
    reading, writing = os.pipe()
    dropped = []
    with open(reading, "rb") as reader, open(writing, "w") as stream:
        outlet = Outlet(stream, dropped.append, most_bytes=2**20)
        for letter in "abcde":
            outlet.write_line(letter * 2**19)  # each is more than a pipe holds
        assert not outlet.flush(0.05)
        assert [reader.readline()[:1] for _ in range(2)] == [b"a", b"b"]
        wait_for(lambda: dropped == [3])
        outlet.write_line("f")
        assert reader.readline() == b"f\n"
