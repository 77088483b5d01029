"""The server's end of its workers. A request that could loop or crash has one to itself, and the others share one.

`worker/supervisor.py` takes five threads for a child, which a hundred children cannot afford. These share one loop.
"""

import asyncio
import contextlib
import itertools
import pickle
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Awaitable, Callable, Iterator, Mapping
from pathlib import Path

from ppdl.errors import Position
from ppdl_tui.serving.fork_server import FORK, IMPORT_LITELLM, ORDER
from ppdl_tui.serving.work import DUMP_FILE
from ppdl_tui.system.own_settings import with_fixed_hashes
from ppdl_tui.system.processes import command_for, end_with_descendants
from ppdl_tui.worker import forking, messages
from ppdl_tui.worker.holders import holder_of
from ppdl_tui.worker.inbox import Inbox

_IDLE_SECONDS = 120
_LEAVING_SECONDS = 5.0
_SPARES = 2

Pipes = tuple[asyncio.StreamReader, asyncio.StreamWriter]
Contents = Mapping[Path, bytes]


class RequestWorker:
    def __init__(self, pipes: Pipes, folder: Path, pinned: Contents, exit_of: Callable[[], Awaitable[int]] | None):
        self.pinned = pinned
        self.exit_code: int | None = None
        self.is_shared = False
        self._inboxes: dict[bytes, Inbox] = {}
        self._numbers = itertools.count()
        self._folder, self._orders = folder, pipes[1]
        self._pid: int | None = None
        self._is_doomed = False
        self.gone = asyncio.create_task(self._listen(pipes[0], exit_of))
        """Done once it has ended, with all that it started."""
        self._send(messages.Pinned(dict(pinned)))

    @property
    def is_busy(self) -> bool:
        return bool(self._inboxes)

    @contextlib.contextmanager
    def line_for(self, inbox: Inbox) -> Iterator[Callable[[object], None]]:
        """For one request. Gives the way to send it orders."""
        number = next(self._numbers)
        self._inboxes[b"%d" % number] = inbox
        try:
            yield lambda order: self._send(messages.ForRequest(number, order))
        finally:
            del self._inboxes[b"%d" % number]

    def _send(self, order: object) -> None:
        if not self._orders.is_closing():
            self._orders.write(pickle.dumps(order))

    def dismiss(self) -> None:
        """It leaves as any Python process does, so that the files which users' modules hold open are closed."""
        self._send(messages.Leave())
        patience = asyncio.get_running_loop().call_later(_LEAVING_SECONDS, self.kill)
        self.gone.add_done_callback(lambda _: patience.cancel())

    def kill(self) -> None:
        self._is_doomed = True
        if self._pid and not self.gone.done():
            asyncio.get_running_loop().run_in_executor(None, end_with_descendants, self._pid)

    async def holder(self) -> Position | None:
        """The line of the program that keeps it from answering."""
        if not self._pid or self.gone.done():
            return None
        with contextlib.suppress(OSError):
            return await asyncio.to_thread(holder_of, self._pid, (self._folder / DUMP_FILE).read_bytes)
        return None

    async def _listen(self, lines: asyncio.StreamReader, exit_of: Callable[[], Awaitable[int]] | None) -> None:
        inbox = Inbox(self._hand_out, self._note)
        with contextlib.closing(self._orders), contextlib.suppress(ConnectionError):
            while chunk := await lines.read(2**18):
                inbox.write(chunk)
        if exit_of:
            self.exit_code = await exit_of()
            shutil.rmtree(self._folder, ignore_errors=True)

    def _hand_out(self, lines: list[bytes]) -> None:
        for line in lines:
            number, _, rest = line.partition(b" ")
            if inbox := self._inboxes.get(number):
                with contextlib.suppress(ValueError):  # half a line, from one that died
                    inbox.write(rest + b"\n")

    def _note(self, notice: messages.Notice) -> None:
        match notice:
            case messages.Started():
                self._pid = notice.pid
                if self._is_doomed:
                    self.kill()
            case messages.Exited():
                self.exit_code, self._pid = notice.code, None
            case messages.Done(is_stuck=True):
                self.kill()


class Pool:
    def __init__(self) -> None:
        self._root = Path(tempfile.mkdtemp(prefix="ppdl-serve-"))
        self._numbers = itertools.count()
        self._pinned: Contents = {}
        self._living: set[RequestWorker] = set()
        self._idle: dict[RequestWorker, asyncio.TimerHandle] = {}
        self._shared: RequestWorker | None = None
        self._choosing_shared = asyncio.Lock()
        self._fork_server: tuple[subprocess.Popen[bytes], socket.socket] | None = None
        self._ordering = asyncio.Lock()
        self._wants_litellm = False

    def renew(self, pinned: Contents) -> None:
        """Workers that read the files as they were before are not used again."""
        self._pinned = pinned
        for worker in [each for each in self._idle if each.pinned is not pinned]:
            self._dismiss(worker)
        self._retire_shared()

    async def import_litellm(self) -> None:
        """Once, for all workers from now on."""
        if forking.FORKS and not self._wants_litellm:
            await self._order(IMPORT_LITELLM)
            self._wants_litellm = True
            self.renew(dict(self._pinned))

    async def take_shared(self) -> RequestWorker:
        """Raises OSError."""
        async with self._choosing_shared:
            if self._shared is None or self._shared.gone.done() or self._shared.pinned is not self._pinned:
                self._retire_shared()
                self._shared = await self.take()
                self._shared.is_shared = True
            return self._shared

    async def take(self, pinned: Contents | None = None) -> RequestWorker:
        """With `pinned`, a new one that reads the files so. Raises OSError."""
        while self._idle and pinned is None:
            worker, timer = self._idle.popitem()  # the last to work, so that the others go unused and leave
            timer.cancel()
            if not worker.gone.done():
                return worker
        pinned = self._pinned if pinned is None else pinned
        number = next(self._numbers)
        folder = self._root / str(number)
        if forking.FORKS:
            worker = RequestWorker(await self._forked(number), folder, pinned, None)
        else:
            process = await _spawned(folder)
            assert process.stdout and process.stdin
            worker = RequestWorker((process.stdout, process.stdin), folder, pinned, process.wait)
        self._living.add(worker)
        worker.gone.add_done_callback(lambda _: self._living.discard(worker))
        return worker

    def give_back(self, worker: RequestWorker, is_clean: bool) -> None:
        if worker is self._shared or worker.is_busy:
            return
        if not is_clean or worker.is_shared or worker.pinned is not self._pinned:
            worker.dismiss()
            return
        self._idle[worker] = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self._dismiss_if_surplus, worker)

    async def aclose(self) -> None:
        self.renew({})
        if self._living:
            await asyncio.wait([worker.gone for worker in self._living], timeout=2 * _LEAVING_SECONDS)
        if self._fork_server:
            process, orders = self._fork_server
            orders.close()
            await asyncio.to_thread(process.wait)
        shutil.rmtree(self._root, ignore_errors=True)

    def _retire_shared(self) -> None:
        """If it is busy, its last request dismisses it."""
        shared, self._shared = self._shared, None
        if shared and not shared.is_busy:
            shared.dismiss()

    def _dismiss(self, worker: RequestWorker) -> None:
        self._idle.pop(worker).cancel()
        worker.dismiss()

    def _dismiss_if_surplus(self, worker: RequestWorker) -> None:
        if len(self._idle) > _SPARES:
            self._dismiss(worker)

    async def _forked(self, number: int) -> Pipes:
        ours, theirs = socket.socketpair()
        try:
            with theirs:
                await self._order(FORK, number, theirs)
            return await asyncio.open_connection(sock=ours)
        except BaseException:
            ours.close()
            raise

    async def _order(self, kind: bytes, number: int = 0, *sockets: socket.socket) -> None:
        if sys.platform == "win32":
            raise NotImplementedError
        async with self._ordering:
            while True:
                with contextlib.suppress(BlockingIOError):  # it is busy importing
                    socket.send_fds(self._orders(), [ORDER.pack(kind, number)], [each.fileno() for each in sockets])
                    return
                await asyncio.sleep(0.01)

    def _orders(self) -> socket.socket:
        """A fork server that has died is replaced."""
        if self._fork_server and self._fork_server[0].poll() is None:
            return self._fork_server[1]
        ours, theirs = socket.socketpair()
        ours.setblocking(False)
        with theirs:
            command = [*command_for("ppdl_tui.serving.fork_server"), str(theirs.fileno()), str(self._root)]
            nowhere = subprocess.DEVNULL
            process = subprocess.Popen(
                command,
                stdin=nowhere,
                stdout=nowhere,
                stderr=nowhere,
                env=with_fixed_hashes(),
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        if self._wants_litellm:
            ours.send(ORDER.pack(IMPORT_LITELLM, 0))
        self._fork_server = process, ours
        return ours


async def _spawned(folder: Path) -> asyncio.subprocess.Process:
    command, pipe = [*command_for("ppdl_tui.serving.work"), str(folder)], subprocess.PIPE
    return await asyncio.create_subprocess_exec(
        *command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=with_fixed_hashes(), start_new_session=True
    )
