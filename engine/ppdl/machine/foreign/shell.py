"""Runs the user's own shell commands, the check and the setup, in a copy of the workspace."""

import os
import subprocess
import tempfile
from typing import NamedTuple

from ppdl.machine.copies.scratch import IS_OUR_OWN_WORK
from ppdl.machine.foreign.kept_process import KeptProcess, text_within
from ppdl.machine.foreign.launching import ending_of, sandbox_around
from ppdl.machine.runtime import Runtime

CANNOT_START = 127
_MOST_OUTPUT_BYTES = 16_000


class ShellOutcome(NamedTuple):
    status: int
    output: str
    """Standard output and error, as they came. The middle of a long one is left out."""


async def run_in_shell(runtime: Runtime, command: str, folder: str, is_confined: bool = False) -> ShellOutcome:
    """It is over when its shell has ended, and leaves no process. Raises PdlError if it cannot be confined."""
    scratch = runtime.scratch
    environment = scratch.environment_in(folder, {**os.environ, "PWD": folder})
    words = ["sh", "-c", command]
    sandbox = []
    if is_confined:
        on_the_path = environment.get("PATH", "").split(os.pathsep)
        sandbox = sandbox_around(words, folder, None, scratch.readable, on_the_path)
        # It runs what a model wrote.
        environment = {name: value for name, value in environment.items() if runtime.bus.secrets.hide(value) == value}
    own_work = IS_OUR_OWN_WORK.set(True)
    try:
        with tempfile.TemporaryFile() as output:
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            status = await KeptProcess().run(words, sandbox, None, cwd=folder, env=environment, **streams)
            text, _ = text_within(output, _MOST_OUTPUT_BYTES)
    except (OSError, ValueError) as error:
        return ShellOutcome(CANNOT_START, str(error))
    finally:
        IS_OUR_OWN_WORK.reset(own_work)
    return ShellOutcome(status, scratch.as_sent(text))


async def set_up(runtime: Runtime, folder: str) -> str | None:
    """Runs `--setup` in a new copy, and says why that failed, if it did."""
    assert runtime.settings.setup
    outcome = await run_in_shell(runtime, runtime.settings.setup, folder)
    if not outcome.status:
        return None
    return f"--setup ended with exit status {outcome.status}: {ending_of(outcome.output) or 'it wrote nothing'}"
