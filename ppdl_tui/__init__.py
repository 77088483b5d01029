"""The front ends: the command line and the workbench."""

import atexit
import gc


def collect_garbage_seldom() -> None:
    """For our own processes. At Python's pace, a tenth of starting up and of a large run goes to finding none."""
    gc.set_threshold(100_000, 10, 10)
    atexit.register(gc.freeze)  # nor is it worth looking for on the way out
