import pytest

from ppdl_tui.worker.inbox import Inbox


@pytest.mark.parametrize("size", [1, 2, 5, 100])
def test_lines_are_whole_wherever_the_chunks_end(size):
    text, lines, notices = 'one\n\n!{"type":"Claimed","key":"k"}\nsix 六\r\nunfinished'.encode(), [], []
    inbox = Inbox(lines.extend, notices.append)
    for start in range(0, len(text), size):
        inbox.write(text[start : start + size])
    assert lines == [b"one", b"", "six 六\r".encode()] and [notice.key for notice in notices] == ["k"]
