"""The `math` grader: Math-Verify in a process of its own, since its time limits need a main thread."""

import json
import logging
import re
import subprocess
import sys
import threading
from typing import Any

from ppdl.values import as_text

_MOST_SECONDS = 60
_lock = threading.Lock()
_helpers: list[subprocess.Popen[str]] = []


def same_mathematics(answer: Any, expected: Any) -> bool:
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
            print(json.dumps([as_text(answer), as_text(expected)]), file=helper.stdin, flush=True)
            return bool(json.loads(helper.stdout.readline()))
        except (OSError, ValueError):
            _helpers.pop().kill()
            raise RuntimeError("Math-Verify gave no verdict") from None
        finally:
            watchdog.cancel()


def _serve() -> None:
    """It ends when its input does, and so with us."""
    from math_verify import parse, verify

    def read(text: str) -> Any:
        is_marked_up = "\\boxed" in text or "$" in text.replace("\\$", "") or "\\(" in text or "\\[" in text
        is_prose = bool(re.search(r"(?<![\\{\w])[A-Za-z]{2,} +[A-Za-z]{2,}", text)) and "\\text" not in text
        return parse(text if is_marked_up or is_prose else f"\\boxed{{{text}}}")

    logging.disable()
    verdicts, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        answer, expected = json.loads(line)
        print(json.dumps(bool(verify(read(expected), read(answer)))), file=verdicts, flush=True)


if __name__ == "__main__":
    _serve()
