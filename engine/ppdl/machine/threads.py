"""The bridge between users' Python, which runs in threads, and the machine, which runs on the event loop."""

import asyncio
import concurrent.futures
import contextlib
from collections.abc import Callable, Coroutine
from contextvars import Context, ContextVar
from typing import Any

from ppdl.basics.checking import CHECKING
from ppdl.basics.processes import CHILDREN, Children
from ppdl.language.landmarks import caller_at
from ppdl.machine.copies.copying import Wrapping
from ppdl.machine.python.console import PRINTER, Stream
from ppdl.machine.strand import Strand


class Callee:
    """A function that runs on the machine, and that Python code can call like any other."""

    async def apply(self, strand: Strand, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        raise NotImplementedError

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        return Bound(self, None)(*arguments, **keywords)


class Visit:
    """One piece of Python code at work for a strand."""

    __slots__ = ("_calls", "_children", "_over", "strand")

    def __init__(self, strand: Strand) -> None:
        self.strand = strand
        self._children = Children()
        self._calls: list[concurrent.futures.Future[Any]] = []
        self._over = False

    async def run(self, function: Callable[[], Any]) -> Any:
        def work() -> Any:
            _VISIT.set(self)
            CHILDREN.set(self._children)
            CHECKING.set(self.strand.runtime.checking)
            PRINTER.set(self._print)
            return caller_at(self.strand.place)(function)

        try:
            value, error = await self.strand.runtime.pool.run(work)
        finally:
            self._over = True
            self._children.end()
            for call in list(self._calls):
                call.cancel()
        if isinstance(error, SystemExit | KeyboardInterrupt | StopIteration | asyncio.CancelledError):
            # Raised on the event loop, these would end more than the particle.
            raise RuntimeError(f"the code raised {error!r}").with_traceback(error.__traceback__)
        if error:
            raise error
        return value

    def call(self, callee: Callee, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return self.wait_for(lambda: callee.apply(self.strand, arguments, keywords))

    def wait_for(self, work: Callable[[], Coroutine[Any, Any, Any]]) -> Any:
        """Has the machine do some work for the code, whose thread this is called from."""
        runtime = self.strand.runtime
        if self._over:
            raise asyncio.CancelledError
        call = self._on_loop(work())
        self._calls.append(call)
        if self._over:  # stopped in between
            call.cancel()
        try:
            with runtime.pool.waiting():
                return call.result()
        finally:
            self._calls.remove(call)

    def _on_loop(self, work: Coroutine[Any, Any, Any]) -> concurrent.futures.Future[Any]:
        # With this thread's context variables, a print on the loop would wait for the loop.
        return Context().run(asyncio.run_coroutine_threadsafe, work, self.strand.runtime.loop)

    def _print(self, stream: Stream, text: str) -> None:
        # Waiting for the loop keeps a block that prints without end from flooding it.
        if self._over:
            raise asyncio.CancelledError
        with contextlib.suppress(RuntimeError):
            self._on_loop(self._output(stream, text)).result()

    async def _output(self, stream: Stream, text: str) -> None:
        if not self._over:
            self.strand.output(stream, text)


class Bound(Wrapping, Callee):
    """A function as a Python block sees it. It remembers the block, for threads that the block starts itself."""

    def __init__(self, callee: Callee, visit: Visit | None) -> None:
        self.callee = callee
        self._visit = visit

    async def apply(self, strand: Strand, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return await self.callee.apply(strand, arguments, keywords)

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        visit = _VISIT.get() or self._visit
        if visit is None:
            raise RuntimeError("call this from a Python block's own thread, or through contextvars.copy_context().run")
        return visit.call(self.callee, arguments, keywords)

    @property
    def signature(self) -> Any:
        return getattr(self.callee, "signature", None)


_VISIT: ContextVar[Visit | None] = ContextVar("visit", default=None)
