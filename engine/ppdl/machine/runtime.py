"""What all the particles of one run share."""

import asyncio
import contextlib
import math
import sys
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TextIO

from ppdl.errors import Position
from ppdl.events.bus import Bus
from ppdl.language.library import Library
from ppdl.language.source import Place
from ppdl.language.syntax import Block
from ppdl.machine.copies.copying import Copier, MovingCopier, containers_in
from ppdl.machine.copies.kinds import ATOMS
from ppdl.machine.copies.scratch import Scratch
from ppdl.machine.copies.sharing import SharedObjects
from ppdl.machine.failures import ProgramError
from ppdl.machine.lazy import Job
from ppdl.machine.pace import Pace
from ppdl.machine.python.console import Console
from ppdl.machine.python.pool import Pool
from ppdl.machine.state import Scope
from ppdl.models.gateway import Gateway
from ppdl.models.request import ModelError
from ppdl.settings import Settings

_LARGE = 100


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
    ) -> None:
        self.pace = pace or Pace()
        self.settings = settings
        self.library = library
        self.bus = bus
        self.gateway = gateway
        self.console = console
        self.variables = Scope({**settings.data, **shared, **_model_variables(settings)})
        self.scoring = True
        """Whether factors are evaluated at all."""
        self.finishes_ruled_out = False
        """Whether a particle at -inf goes on calling."""
        self.for_score: frozenset[Block] = frozenset()
        """Definitions that are run as parts of the factors that read them."""
        self.absorbed: dict[tuple[Position | None, bool], tuple[ProgramError, int]] = {}
        """By its place and whether a provider caused it: an error that a fallback took, and how many did."""
        self.scratch = Scratch()
        self.shared_objects = SharedObjects(bus)
        self.loop = asyncio.get_running_loop()
        self.pool = Pool()
        self.session = types.SimpleNamespace()
        self.tasks: set[asyncio.Task[Any]] = set()
        self.answers: dict[tuple[str, int], Job] = {}
        self.once: dict[Block, Job] = {}
        self.asking = asyncio.Lock()
        self.files: dict[Path, TextIO] = {}
        self.read_files: set[Path] = set()
        self._shared = containers_in([*shared.values(), self.session])
        self._importable: set[Path] = set()
        self._importing_places: set[Place] = set()
        self._cleanup = contextlib.ExitStack()

    def share_what_cannot_change(self, program: Block) -> None:
        """Large data then costs nothing for each particle. Small data is quicker to copy than to reason about."""
        for name, value in self.settings.data.items():
            if _is_large(value):
                from ppdl.language.changes import may_change

                # A library of its own, so that the run still reads each file only when it gets there.
                if not may_change(Library(self.library.main), program, name):
                    self._shared |= _plain_containers_in(value) if self.settings.particles > 1 else {id(value): value}

    def copier(self, folders: tuple[str, str] | None = None) -> Copier:
        """`folders` are those of the particle and of its copy."""
        return MovingCopier(self._shared, *folders) if folders else Copier(self._shared)

    def note_absorbed(self, error: ProgramError) -> None:
        kind = error.problem.position, isinstance(error.cause, ModelError)
        first, count = self.absorbed.get(kind, (error, 0))
        # Which comes first is a matter of timing.
        self.absorbed[kind] = min(first, error, key=lambda each: each.problem.message), count + 1

    def copy(self, value: Any) -> Any:
        return value if type(value) in ATOMS else self.copier().value(value)

    def track(self, task: asyncio.Task[Any]) -> None:
        self.tasks.add(task)
        task.add_done_callback(self._forget)

    def _forget(self, task: asyncio.Task[Any]) -> None:
        self.tasks.discard(task)
        if not task.cancelled():
            task.exception()  # or asyncio complains of a failure that nobody read

    def make_importable_from(self, place: Place) -> None:
        if place not in self._importing_places:
            self._importing_places.add(place)
            for folder in reversed(self.library.folders(place)):
                self._make_importable(folder)

    def _make_importable(self, folder: Path) -> None:
        if folder not in self._importable:
            self._importable.add(folder)
            entry = str(folder.resolve())
            sys.path.insert(0, entry)
            self._cleanup.callback(lambda: sys.path.remove(entry) if entry in sys.path else None)

    async def aclose(self) -> None:
        """Cancel whatever is still under way."""
        while self.tasks:
            for task in list(self.tasks):
                task.cancel()
            await asyncio.wait(self.tasks)
        await self.gateway.aclose()
        self.pool.close()
        self._cleanup.close()
        self.scratch.close()
        for path, file in self.files.items():
            try:
                file.close()
            except OSError as error:
                self.bus.advise(f"file {path}", f"{path} is incomplete: {error.strerror}.")


def _is_large(value: Any) -> bool:
    return type(value) in (list, dict) and (len(value) >= _LARGE or len(_plain_containers_in(value, _LARGE)) >= _LARGE)


def _plain_containers_in(value: Any, most: float = math.inf) -> dict[int, Any]:
    found, pending = dict[int, Any](), [value] if type(value) in (list, dict) else []
    while pending and len(found) < most:
        if id(container := pending.pop()) not in found:
            found[id(container)] = container
            items = container.values() if type(container) is dict else container
            pending += [item for item in items if type(item) is list or type(item) is dict]
    return found


def _model_variables(settings: Settings) -> dict[str, str]:
    judge = settings.judge_model or settings.model
    names = {"model": settings.model, "pdl_llm_as_judge": judge, "pdl_llm_context_transformer": judge}
    return {name: model for name, model in names.items() if model}
