"""The process of one agent, and what it has asked of us."""

import asyncio
import contextlib
import tempfile
from collections.abc import Sequence
from typing import IO, TYPE_CHECKING, Any, NamedTuple

from ppdl.basics.places import Places
from ppdl.basics.secrets import MASK
from ppdl.endpoint.protocol import Asked, Refusal
from ppdl.events.types import Reply
from ppdl.machine.copies.scratch import IS_OUR_OWN_WORK, Scratch
from ppdl.machine.foreign.kept_process import KeptProcess, text_within
from ppdl.machine.foreign.launching import environment_for, sandbox_around

if TYPE_CHECKING:
    from ppdl.endpoint.server import Endpoint

MOST_OUTPUT_BYTES = 4 * 2**20
_MOST_ERROR_BYTES = 2**16


class Incoming(NamedTuple):
    asked: Asked
    answer: asyncio.Future[Reply | Refusal]


class AgentProcess:
    def __init__(self, endpoint: "Endpoint", places: Places, scratch: Scratch, particle: int) -> None:
        self.requests: list[Incoming] = []
        """Those that nobody has taken up yet."""
        self.held: list[Incoming] = []
        """Those that the particle's frame has as pending, in that order."""
        self.factors: list[tuple[float, Any]] = []
        """All since it started, those that an ancestor has counted too."""
        self.refusals: list[Refusal] = []
        self.news = asyncio.Event()
        self.status: int | None = None
        self.output = self.error_output = ""
        self.is_output_cut = False
        self.can_give_way = self.is_stopped = False
        self.has_begun = asyncio.Event()
        """It has asked something, or has ended."""
        self.gone: asyncio.Task[None] | None = None
        self._endpoint, self._places = endpoint, places
        self._key = endpoint.admit(self, f"particle-{particle}")
        self._scratch = scratch
        self._process = KeptProcess()

    def ask(self, asked: Asked) -> asyncio.Future[Reply | Refusal]:
        self.requests.append(Incoming(asked, asyncio.get_running_loop().create_future()))
        self.has_begun.set()
        self.news.set()
        return self.requests[-1].answer

    def score(self, score: float, note: Any) -> None:
        self.factors.append((score, note))
        self.news.set()

    def note_refusal(self, refusal: Refusal) -> None:
        self.refusals.append(refusal)

    async def wait_for_news(self, seconds: float | None = None) -> bool:
        """False if none has come in that time."""
        self.news.clear()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                return await self.news.wait()
        return False

    def offer_place(self, is_offered: bool) -> None:
        self.can_give_way = is_offered
        self._places.look_again()

    def start(self, command: Sequence[str], text: str, folder: str, socket_file: str | None) -> None:
        """With `socket_file`, in a sandbox. Raises PdlError."""
        sandbox = sandbox_around(command, folder, socket_file, self._scratch.readable) if socket_file else []
        bridge = (self._endpoint.port, socket_file) if socket_file else None
        self.gone = asyncio.create_task(self._live(list(command), text, folder, sandbox, bridge))

    def stop(self) -> None:
        self.is_stopped = True
        self._let_go()

    def _let_go(self) -> None:
        self._endpoint.dismiss(self._key)
        self._process.stop()
        if self.gone is None:
            self._places.leave(self)

    async def _live(self, command: list[str], text: str, folder: str, sandbox: list[str], bridge: object) -> None:
        IS_OUR_OWN_WORK.set(True)
        status = 127
        with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            try:
                given.write(text.encode(errors="replace"))
                given.seek(0)
                environment = environment_for(self._endpoint.url, self._key, folder)
                environment = self._scratch.environment_in(folder, environment)
                options = {"stdin": given, "stdout": output, "stderr": errors, "cwd": folder, "env": environment}
                if not self.is_stopped:
                    status = await self._process.run(command, sandbox, bridge, **options)
            except (OSError, ValueError) as error:
                errors.write(str(error).encode(errors="replace"))
            finally:
                self._read_outputs(output, errors)
                self.status = status
                self._let_go()
                self._places.leave(self)
                self.has_begun.set()
                self.news.set()

    def _read_outputs(self, output: IO[bytes], errors: IO[bytes]) -> None:
        text, self.is_output_cut = text_within(output, MOST_OUTPUT_BYTES)
        error_text, _ = text_within(errors, _MOST_ERROR_BYTES)
        self.output = text.replace(self._key, MASK)
        self.error_output = error_text.replace(self._key, MASK)
