"""Where the command starts. If it is to run a program itself, it first starts anew with a fixed order of sets."""

import os
import sys

from ppdl_tui.system import hashing


def main() -> None:
    on_a_terminal = os.isatty(0) and os.isatty(1)
    runs_here = not on_a_terminal or {"run", "compare", "eval", "--json"}.intersection(sys.argv[1:])
    if runs_here and not hashing.is_chosen() and sys.platform != "win32":
        os.execve(sys.executable, sys.orig_argv, hashing.with_fixed_hashes())
    hashing.forget_fixed_hashes()
    from ppdl_tui.cli import main

    main.main()
