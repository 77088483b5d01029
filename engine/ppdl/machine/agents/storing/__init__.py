"""Puts a proposal into a log whole, and makes it ready to be applied from there."""

import ppdl.machine.blocks  # noqa: F401 (a stored action runs blocks, also where no particle has loaded them)
