"""A server's life. It has a thread and a loop of its own, so that a screen can have the main thread."""

import asyncio
import concurrent.futures
import contextlib
import logging
import os
import threading
from collections.abc import Callable, Sequence

from aiohttp import web

from ppdl.errors import PdlError, Problem
from ppdl_tui.runs.launch import Launch
from ppdl_tui.serving.editions import Tell
from ppdl_tui.serving.guards import Guards
from ppdl_tui.serving.policy import Policy
from ppdl_tui.serving.records import Record
from ppdl_tui.serving.routes import Routes
from ppdl_tui.serving.service import Service
from ppdl_tui.system.processes import allow_many_files

_LAST_WRITES_SECONDS = 5.0


class Server:
    """Raises PdlError for a policy that cannot be kept. The callbacks are called from its thread."""

    def __init__(
        self, launches: Sequence[Launch], policy: Policy, tell: Tell, on_ended: Callable[[Record], None]
    ) -> None:
        self._guards = Guards(policy)
        self.service = Service(policy, max(launch.settings.workers for launch in launches), tell, on_ended)
        self.address: concurrent.futures.Future[str] = concurrent.futures.Future()
        """Given once it listens. It fails with a PdlError if it never will."""
        self._launches, self._tell = launches, tell
        self._loop = asyncio.new_event_loop()
        self._is_told_to_drain = asyncio.Event()
        allow_many_files()
        self._thread = threading.Thread(target=self._live, name="server", daemon=True)
        self._thread.start()

    def drain(self) -> None:
        """Take no further request, and end once those that run have ended."""
        self._soon(self._is_told_to_drain.set)

    def stop_requests(self) -> None:
        self._soon(self.service.stop_all)

    def wait(self, seconds: float | None = None) -> bool:
        """For its end. False if that has not come."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def _soon(self, action: Callable[[], None]) -> None:
        with contextlib.suppress(RuntimeError):  # it has ended
            self._loop.call_soon_threadsafe(action)

    def _live(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            try:
                runner.run(self._serve())
            except Exception as error:
                if self.address.done():
                    raise
                self.address.set_exception(error)

    async def _serve(self) -> None:
        # aiohttp would print a traceback, and the bytes, for each request that is no HTTP.
        silent = logging.Logger("ppdl-tui serve", logging.CRITICAL + 1)
        handle = Routes(self.service, self._guards, self._tell).handle
        http = web.Server(handle, handler_cancellation=True, access_log=None, logger=silent)
        runner = web.ServerRunner(http, shutdown_timeout=_LAST_WRITES_SECONDS)
        async with contextlib.aclosing(self.service):
            await self.service.editions.open(self._launches)
            await runner.setup()
            site = await self._listen(runner)
            saves = asyncio.create_task(self.service.editions.follow_saves())
            await self._is_told_to_drain.wait()
            saves.cancel()
            await site.stop()  # so that the next server can have the port at once
            await self.service.drain()
            await runner.cleanup()

    async def _listen(self, runner: web.ServerRunner) -> web.TCPSite:
        host, port = self.service.policy.host, self.service.policy.port
        site = web.TCPSite(runner, host, port, backlog=1024)
        try:
            await site.start()
        except (OSError, UnicodeError) as error:
            number = getattr(error, "errno", None) or 0
            reason = os.strerror(number) if number > 0 else "no such host is known"
            hint = "see --host, and --port, where 0 takes a free one"
            raise PdlError(Problem(f"cannot listen on {host}, port {port}: {reason}", hint=hint)) from None
        self.address.set_result(f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}")
        return site
