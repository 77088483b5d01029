"""Where the command starts. If it is to run a program itself, it first starts anew with a fixed order of sets."""

import os
import sys

from ppdl_tui.system.own_settings import forget_own_settings, raise_frame_rate, with_fixed_hashes

_RUNS_HERE = {"run", "compare", "eval", "apply", "--estimate", "--json"}


def main() -> None:
    on_a_terminal = os.isatty(0) and os.isatty(1)
    runs_here = not on_a_terminal or _RUNS_HERE.intersection(sys.argv[1:])
    if runs_here and "PYTHONHASHSEED" not in os.environ and sys.platform != "win32":
        os.execve(sys.executable, sys.orig_argv, with_fixed_hashes())
    forget_own_settings()
    raise_frame_rate()
    from ppdl_tui.cli import main

    main.main()
