import threading
from concurrent.futures import ThreadPoolExecutor

from ppdl.scorers import turns
from tests.conftest import wait_for


def test_checks_get_a_core_in_the_order_in_which_they_came(monkeypatch, tmp_path):
    monkeypatch.setattr(turns, "CORES", 1)
    monkeypatch.setattr(turns.tempfile, "tempdir", str(tmp_path))
    begun, go = [], threading.Event()

    @turns.in_turn
    def check(number):
        begun.append(number)
        go.wait(60)

    with ThreadPoolExecutor(8) as pool:
        for number in range(8):
            pool.submit(check, number)
            wait_for(lambda waiting=number: begun and len(turns._line) == waiting)
        go.set()
    assert begun == list(range(8))
