"""A failure that no run raises any more, for the programs that catch it or raise it."""

from ppdl.errors import Problem
from ppdl.machine.failures import ProgramError


class Unpaid(ProgramError):
    """A call would serve only factors, and they are ignored. No handler of the program's catches it."""

    def __init__(self) -> None:
        super().__init__(Problem("this value was left out, since only factors seemed to read it"), self, guard=-1)
