"""The `check` block: a shell command that an attempt must pass, and that is first tried on an untouched copy."""

import asyncio
import math
import re
from collections import Counter
from typing import Any

from ppdl.basics.proposals import Caution
from ppdl.basics.values import as_text
from ppdl.errors import Problem, shorten, some_of
from ppdl.events.types import CheckTried
from ppdl.language.source import Place
from ppdl.language.syntax import Block, Check, blocks_in, parts_of
from ppdl.machine.blocks.factor import add_score, pause_with
from ppdl.machine.expressions import evaluate
from ppdl.machine.foreign.launching import ending_of
from ppdl.machine.foreign.shell import CANNOT_START, ShellOutcome, run_in_shell, set_up
from ppdl.machine.gates import before_effect
from ppdl.machine.runtime import Runtime
from ppdl.machine.strand import Strand, strand_of_the_run

_HEAD_START_SECONDS = 30
"""The attempts wait no longer for the first try, since the very fault that they are to mend may make it hang."""
_CANNOT_START_STATUSES = (126, CANNOT_START)
# A launcher that lacks what it is to launch exits like a failed test.
_LAUNCHER_LACKS = re.compile(r"(?m)^\S*python[\d.]*: (No module named|can't open file)|Missing script:|^sh: 0: ")
_SHOWN_OUTPUT = 1500


class Checks:
    """What one run knows of its checks."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._head_starts: dict[str, asyncio.Task[None]] = {}
        self._failures: Counter[tuple[Place, str, ShellOutcome]] = Counter()
        self._has_passed = False
        self.cautions: dict[Caution, None] = {}
        """Why a check may have tested other code than the attempt's."""

    async def try_first(self, command: str) -> None:
        """Runs it on an untouched copy of the workspace, once for the run, and tells how that went."""
        if not self._runtime.scratch.workspace:
            return
        if command not in self._head_starts:
            self._head_starts[command] = asyncio.create_task(self._give_head_start(command))
            self._runtime.track(self._head_starts[command])
        await asyncio.shield(self._head_starts[command])

    async def run(self, command: str, folder: str, place: Place) -> ShellOutcome:
        self._note_doubts(command, folder)
        outcome = await self._run_in(folder, command)
        if outcome.status:
            self._failures[place, command, outcome] += 1
        else:
            self._has_passed = True
            await self._note_shared_builds()
        return outcome

    def why_all_failed(self) -> Problem | None:
        """For a run that has no answer. None unless the checks are the reason."""
        if self._has_passed or not self._failures:
            return None
        (place, command, outcome), _ = self._failures.most_common(1)[0]
        output = ending_of(outcome.output, _SHOWN_OUTPUT)
        what = "could not start" if _could_not_start(outcome) else "failed"
        message = f"the check {_quoted(command)} {what} in every attempt, with exit status {outcome.status}"
        message += f"\nIn one of them it wrote:\n{output}" if output else ", and wrote nothing"
        hint = "if the copies lack something that it needs, see --setup and --copy-ignored"
        return Problem(message, place.position, hint if _could_not_start(outcome) else "")

    async def _give_head_start(self, command: str) -> None:
        first_try = asyncio.create_task(self._try_untouched(command))
        self._runtime.track(first_try)
        timeout = self._runtime.settings.timeout or math.inf
        await asyncio.wait([first_try], timeout=min(_HEAD_START_SECONDS, timeout / 4))
        if first_try.done():
            first_try.result()
        else:
            self._tell(command, "running", "is still running on the untouched copy, so the attempts begin beside it.")

    async def _try_untouched(self, command: str) -> None:
        scratch = self._runtime.scratch
        try:
            folder = scratch.new_folder()
        except OSError as error:
            self._tell(command, "cannot start", f"cannot start, since no copy can be made for it: {error}")
            return
        try:
            if self._runtime.settings.setup and (failure := await set_up(self._runtime, folder)):
                self._tell(command, "cannot start", f"cannot start on the untouched copy, since {failure}")
                return
            self._note_doubts(command, folder)
            self._tell_of(command, await self._run_in(folder, command))
        finally:
            scratch.remove(folder)

    async def _run_in(self, folder: str, command: str) -> ShellOutcome:
        runtime = self._runtime
        command = runtime.scratch.as_seen_from(folder, command)
        return await run_in_shell(runtime, command, folder, is_confined=runtime.settings.sandbox == "all")

    def _tell_of(self, command: str, outcome: ShellOutcome) -> None:
        if not outcome.status:
            self._tell(command, "passes", "passes already on the untouched copy, so passing it shows no fix.")
        elif _could_not_start(outcome):
            said = " ".join(ending_of(outcome.output, 300).split()) or f"exit status {outcome.status}"
            self._tell(command, "cannot start", f"cannot start on the untouched copy: {said}")
        else:
            self._tell(command, "fails", f"fails on the untouched copy, with exit status {outcome.status}.")

    def _tell(self, command: str, outcome: Any, what: str) -> None:
        message = f"The check {_quoted(command)} {what}"
        self._runtime.bus.emit(CheckTried, command=command, outcome=outcome, message=message)
        if outcome in ("passes", "cannot start"):
            self._runtime.bus.advise(f"check {command}", message, code="check")

    def _note_doubts(self, command: str, folder: str) -> None:
        workspace = self._runtime.scratch.workspace
        for doubt in workspace.imports.doubts_about(command, folder) if workspace else ():
            self._note_doubt(doubt)

    async def _note_shared_builds(self) -> None:
        """What one attempt has built into a shared folder, the check of another may have run."""
        workspace = self._runtime.scratch.workspace
        if workspace and (names := await asyncio.to_thread(workspace.ignored.written_to, with_dependencies=False)):
            self._note_doubt(
                f"all attempts write to one copy of {some_of(names)}. --skip-ignored has each make its own"
            )

    def _note_doubt(self, reason: str) -> None:
        caution = Caution("check", f"The check may test other code than an attempt's own, since {reason}.")
        self.cautions[caution] = None
        self._runtime.bus.advise(caution.message, caution.message, code="proposal")


def checks_of(runtime: Runtime) -> Checks:
    runtime.checks = runtime.checks or Checks(runtime)
    return runtime.checks


async def try_checks_first(runtime: Runtime, program: Block) -> None:
    """Before anything is paid for. A command that depends on a variable is tried when a particle gets to it."""
    for block in blocks_in(program):
        if isinstance(block.body, Check) and not any(getattr(part, "names", ()) for part in parts_of(block.body)):
            command = await evaluate(strand_of_the_run(runtime, block.place), block.body.command)
            await checks_of(runtime).try_first(as_text(command))


async def check(strand: Strand, block: Block, body: Check) -> Any:
    runtime = strand.runtime
    if not runtime.scoring:
        at = block.place.position
        runtime.bus.advise(
            f"check at {at}",
            f"{at}: a vote ignores factors, so this check is not run. Use --algo is.",
            code="no-effect",
        )
    else:
        command = runtime.scratch.as_sent(as_text(await evaluate(strand, body.command)))
        await before_effect(strand)
        await checks_of(runtime).try_first(command)
        outcome = await checks_of(runtime).run(command, strand.folder, block.place)
        add_score(strand, -math.inf if outcome.status else 0.0, block.place, "check", outcome.output.strip() or None)
    return pause_with(strand, "")


def _could_not_start(outcome: ShellOutcome) -> bool:
    return outcome.status in _CANNOT_START_STATUSES or bool(_LAUNCHER_LACKS.search(outcome.output))


def _quoted(command: str) -> str:
    return f'"{shorten(" ".join(command.split()), 60)}"'
