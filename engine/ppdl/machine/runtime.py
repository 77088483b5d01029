"""What all the particles of one run share."""

import asyncio
import contextlib
import sys
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TextIO

from ppdl.events.bus import Bus
from ppdl.language.library import Library
from ppdl.language.source import Place
from ppdl.machine.console import Console
from ppdl.machine.copying import ATOMS, Copier, containers_in
from ppdl.machine.lazy import Job
from ppdl.machine.pace import Pace
from ppdl.machine.pool import Pool
from ppdl.machine.state import Scope
from ppdl.models.gateway import Gateway
from ppdl.settings import Settings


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
        self.loop = asyncio.get_running_loop()
        self.pool = Pool()
        self.session = types.SimpleNamespace()
        self.tasks: set[asyncio.Task[Any]] = set()
        self.answers: dict[tuple[str, int], Job] = {}
        self.asking = asyncio.Lock()
        self.files: dict[Path, TextIO] = {}
        self.read_files: set[Path] = set()
        self._shared = containers_in(shared.values())
        self._importable: set[Path] = set()
        self._importing_places: set[Place] = set()
        self._cleanup = contextlib.ExitStack()

    def copier(self) -> Copier:
        return Copier(self._shared)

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
        for path, file in self.files.items():
            try:
                file.close()
            except OSError as error:
                self.bus.advise(f"file {path}", f"{path} is incomplete: {error.strerror}.")


def _model_variables(settings: Settings) -> dict[str, str]:
    judge = settings.judge_model or settings.model
    names = {"model": settings.model, "pdl_llm_as_judge": judge, "pdl_llm_context_transformer": judge}
    return {name: model for name, model in names.items() if model}
