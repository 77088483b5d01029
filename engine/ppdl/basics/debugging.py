"""Tracebacks with the keys hidden, and the log that `PPDL_DEBUG` turns on."""

import contextlib
import os
import time
import traceback

from ppdl.basics.secrets import Secrets

_VARIABLE = "PPDL_DEBUG"
_OFF = ("", "0", "false", "off", "no")
_TO_STDERR = ("1", "true", "on", "yes")


def is_debugging() -> bool:
    return os.environ.get(_VARIABLE, "").lower() not in _OFF


def traceback_of(error: BaseException, secrets: Secrets | None = None) -> str:
    """Without `secrets`, the keys of the environment are hidden, and those that the text itself names."""
    text = "".join(traceback.format_exception(error)).rstrip()
    secrets = secrets.copy() if secrets else Secrets()
    secrets.learn_from_source(text)  # it may quote a line of a file that no run has read
    return secrets.hide(text)


def log(message: str, secrets: Secrets | None = None, error: BaseException | None = None) -> None:
    """Writes an entry, if `PPDL_DEBUG` is set: to stderr if it is 1, and otherwise to the file that it names."""
    if not is_debugging():
        return
    secrets = secrets or Secrets()
    lines = [f"{time.strftime('%H:%M:%S')} debug [{os.getpid()}] {secrets.hide(message)}"]
    if error:
        lines.append(traceback_of(error, secrets))
    entry = "".join(f"{line}\n" for line in lines)
    with contextlib.suppress(OSError):
        _append(_inert(entry).encode(errors="backslashreplace"))


def _inert(text: str) -> str:
    """A model's words must not steer the terminal."""
    return "".join(each if each.isprintable() or each in "\n\t" else repr(each)[1:-1] for each in text)


def _append(entry: bytes) -> None:
    """In one write, so that the entries of several processes do not mingle."""
    target = os.environ[_VARIABLE]
    if target.lower() in _TO_STDERR:
        os.write(2, entry)  # sys.stderr may stand for what the program prints
        return
    descriptor = os.open(target, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
    try:
        os.write(descriptor, entry)
    finally:
        os.close(descriptor)
