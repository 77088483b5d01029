import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor

from ppdl.basics.checking import Checking
from ppdl.scorers import turns
from tests.conftest import wait_for


def test_checks_get_a_core_in_the_order_in_which_they_came(monkeypatch, tmp_path):
    monkeypatch.setattr(turns, "CORES", 1)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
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


def test_a_timeout_is_remembered_only_by_the_run_that_met_it():
    verdicts = iter(["late", "passed"])
    check = turns.in_turn(lambda code: next(verdicts), has_timed_out=lambda verdict: verdict == "late")
    seen = []
    for _ in range(3):
        with Checking(None, print).opened():
            seen.append([check("same"), check("same")])
    assert seen == [["late", "late"], ["passed", "passed"], ["passed", "passed"]]
