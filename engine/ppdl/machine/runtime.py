"""What all the particles of one run share."""

import asyncio
import contextlib
import io
import itertools
import types
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from ppdl.basics.checking import Checking
from ppdl.errors import Position
from ppdl.events.bus import Bus
from ppdl.language.library import Library
from ppdl.language.syntax import Block
from ppdl.machine.copies.copying import Copier, MovingCopier, containers_in
from ppdl.machine.copies.kinds import ATOMS, objects_in
from ppdl.machine.copies.large_data import Uncopied, is_large
from ppdl.machine.copies.scratch import Scratch
from ppdl.machine.copies.sharing import SharedObjects
from ppdl.machine.failures import ProgramError
from ppdl.machine.lazy import Job
from ppdl.machine.pace import Pace
from ppdl.machine.python.console import Console
from ppdl.machine.python.own_modules import OwnModules
from ppdl.machine.python.pool import Pool
from ppdl.machine.state import Scope
from ppdl.models.gateway import Gateway
from ppdl.models.request import ModelError
from ppdl.settings import Settings
from ppdl.tools.mcp_servers import McpServers

if TYPE_CHECKING:
    from ppdl.machine.agents.storing.recorder import ProposalRecorder
    from ppdl.machine.foreign.checks import Checks
    from ppdl.machine.foreign.hosting import Host

_MUCH_COPYING = 500_000
"""In lists and dicts of large data, over all particles. That takes a second or two."""


class Runtime:
    def __init__(
        self,
        settings: Settings,
        library: Library,
        bus: Bus,
        gateway: Gateway,
        console: Console,
        shared: Mapping[str, Any],
        pace: Pace | None = None,
        checking: Checking | None = None,
        scratch: Scratch | None = None,
    ) -> None:
        """A `scratch` that is given is its owner's to close."""
        self.checking = checking or Checking(settings.sandbox, lambda message: None)
        self.pace = pace or Pace()
        self.settings = settings
        self.library = library
        self.bus = bus
        self.gateway = gateway
        self.console = console
        # Other runs may have the same settings, so what this one shares is its own copy.
        shared = {**Copier({}).value({name: settings.data.get(name) for name in settings.share_data}), **shared}
        data = {name: self._as_variable(name, value) for name, value in settings.data.items()}
        self.variables = Scope({**data, **shared, **_model_variables(settings)})
        self.scoring = True
        """Whether factors are evaluated at all."""
        self.scores_rise = False
        """Some factor has been above 0."""
        self.best_score: float | None = None
        """The highest that the program's variable `pdl_best_score` has stated."""
        self.sampled_once: Position | None = None
        """Where a sample was drawn that all particles share."""
        self.finishes_ruled_out = False
        """Whether a particle at -inf goes on calling."""
        self.for_score: frozenset[Block] = frozenset()
        """Definitions that are run as parts of the factors that read them."""
        self.put_off: frozenset[Block] = frozenset()
        """Definitions that only factors seem to read, where factors are ignored."""
        self.absorbed: dict[tuple[Position | None, bool], tuple[ProgramError, int]] = {}
        """By its place and whether a provider caused it: an error that a fallback took, and how many did."""
        self.scratch = scratch or Scratch()
        self._owns_scratch = scratch is None
        self.mcp_servers = McpServers()
        self.agent_host: Host | None = None
        self.agent_commands: set[tuple[str, ...]] = set()
        self.checks: Checks | None = None
        self.proposal_recorder: ProposalRecorder | None = None
        self.has_own_draws = False
        """Code or an agent has drawn a sample by itself, which no later run can reuse."""
        self.tool_uses = itertools.count()
        self.is_applying = False
        """The winner's deferred actions are being carried out, so nothing is deferred any more."""
        self.shared_objects = SharedObjects(bus)
        self.loop = asyncio.get_running_loop()
        self.pool = Pool()
        self.modules = OwnModules()
        self.session = types.SimpleNamespace()
        self.tasks: set[asyncio.Task[Any]] = set()
        self.answers: dict[tuple[str, int], Job] = {}
        self.once: dict[Block, Job] = {}
        self.asking = asyncio.Lock()
        self.files: dict[Path, TextIO] = {}
        self._left_open: weakref.WeakSet[io.IOBase] = weakref.WeakSet()
        self.read_files: set[Path] = set()
        self._shared = containers_in([*shared.values(), self.session])

    def _as_variable(self, name: str, value: Any) -> Any:
        if not is_large(value):
            return value
        bus, is_alone, copied = self.bus, self.settings.particles == 1, 0

        def copy(part: Any, copies: dict[int, Any]) -> Any:
            nonlocal copied
            before = len(copies)
            own = Copier({}, copies).value(part)
            copied += len(copies) - before
            if copied > _MUCH_COPYING and not is_alone:
                advice = (
                    f'Every particle makes its own copy of much of "{name}". '
                    f"If nothing changes it, --share-data {name} saves that time and memory."
                )
                bus.advise(f"copies of {name}", advice, code="slow")
            return own

        return Uncopied(value, {}, copy)

    def shared_with_python(self) -> list[Any]:
        """What Python blocks can keep where all particles see it: the session, and the user's modules and classes."""
        spaces = [vars(self.session), *map(vars, self.modules.loaded())]
        values = [value for space in spaces for name, value in list(space.items()) if not name.startswith("__")]
        return [*values, *(dict(vars(value)) for value in values if isinstance(value, type))]

    def copier(self, folders: tuple[str, str] | None = None) -> Copier:
        """`folders` are those of the particle and of its copy."""
        return MovingCopier(self._shared, *folders) if folders else Copier(self._shared)

    def note_absorbed(self, error: ProgramError) -> None:
        self.bus.log_error("a fallback absorbed an error", error.cause)
        kind = error.problem.position, isinstance(error.cause, ModelError)
        first, count = self.absorbed.get(kind, (error, 0))
        # Which comes first is a matter of timing.
        self.absorbed[kind] = min(first, error, key=lambda each: each.problem.message), count + 1

    def note_files_in(self, result: Any) -> None:
        self._left_open.update(each for each in objects_in(result) if isinstance(each, io.IOBase))

    def copy(self, value: Any) -> Any:
        return value if type(value) in ATOMS else self.copier().value(value)

    def track(self, task: asyncio.Task[Any]) -> None:
        self.tasks.add(task)
        task.add_done_callback(self._forget)

    def _forget(self, task: asyncio.Task[Any]) -> None:
        self.tasks.discard(task)
        if not task.cancelled():
            task.exception()  # or asyncio complains of a failure that nobody read

    async def aclose(self) -> None:
        """Cancel whatever is still under way."""
        while self.tasks:
            for task in list(self.tasks):
                task.cancel()
            await asyncio.wait(self.tasks)
        if self.agent_host:
            await self.agent_host.aclose()
        await self.mcp_servers.aclose()
        await self.gateway.aclose()
        self.pool.close()
        self.modules.close()
        # A failure's traceback can tie them into a cycle, and there Python closes a file before its buffer is written.
        for left_open in list(self._left_open):
            with contextlib.suppress(OSError, ValueError):
                if left_open.seekable():  # a pipe could block
                    left_open.flush()
        if self._owns_scratch:
            self.scratch.close()
        for path, file in self.files.items():
            try:
                file.close()
            except OSError as error:
                self.bus.advise(f"file {path}", f"{path} is incomplete: {error.strerror}.", code="incomplete")


def _model_variables(settings: Settings) -> dict[str, str]:
    judge = settings.judge_model or settings.model
    names = {"model": settings.model, "pdl_llm_as_judge": judge, "pdl_llm_context_transformer": judge}
    return {name: model for name, model in names.items() if model}
