"""Compares mathematics through Math-Verify, in a process of its own, since its time limits need a main thread."""

import functools
import json
import logging
import re
import subprocess
import sys
import threading
from typing import Any

from ppdl.basics.values import as_text

_MOST_SECONDS = 60
_lock = threading.Lock()
_helpers: list[subprocess.Popen[str]] = []


def same_mathematics(answer: Any, expected: Any) -> bool:
    return _asked(as_text(answer), as_text(expected))


def is_mathematics(answer: Any) -> bool:
    return answer is not None and _asked(as_text(answer), None)


@functools.lru_cache(maxsize=2**14)
def _asked(answer: str, expected: str | None) -> bool:
    with _lock:
        if not _helpers:
            pipe, command = subprocess.PIPE, [sys.executable, "-P", "-m", __name__]
            options: dict[str, Any] = {"stdin": pipe, "stdout": pipe, "stderr": subprocess.DEVNULL}
            _helpers.append(subprocess.Popen(command, text=True, start_new_session=True, **options))
        helper = _helpers[0]
        assert helper.stdin and helper.stdout
        watchdog = threading.Timer(_MOST_SECONDS, helper.kill)
        watchdog.daemon = True
        watchdog.start()
        try:
            print(json.dumps([answer, expected]), file=helper.stdin, flush=True)
            return bool(json.loads(helper.stdout.readline()))
        except (OSError, ValueError):
            _helpers.pop().kill()
            raise RuntimeError("Math-Verify gave no verdict") from None
        finally:
            watchdog.cancel()


def _serve() -> None:
    """It ends when its input does, and so with us."""
    from math_verify import parse, verify

    @functools.lru_cache(maxsize=2**12)
    def read(text: str) -> Any:
        is_marked_up = "\\boxed" in text or "$" in text.replace("\\$", "") or "\\(" in text or "\\[" in text
        is_prose = bool(re.search(r"(?<![\\{\w])[A-Za-z]{2,} +[A-Za-z]{2,}", text)) and "\\text" not in text
        return parse(text if is_marked_up or is_prose else f"\\boxed{{{text}}}")

    logging.disable()
    verdicts, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        answer, expected = json.loads(line)
        verdict = answer.strip() and read(answer) if expected is None else verify(read(expected), read(answer))
        print(json.dumps(bool(verdict)), file=verdicts, flush=True)


if __name__ == "__main__":
    _serve()
