"""One run's use of local models: it waits for their servers, and says what to send to them."""

import asyncio
import dataclasses
import random
from pathlib import Path

from ppdl.events.bus import Bus
from ppdl.events.types import ModelLoading
from ppdl.models.local.servers import SERVERS, Address, Servers
from ppdl.models.local.weights import SMOLLM2, edition_of, has_chat_template, weights_of
from ppdl.models.request import Request, SetupError
from ppdl.models.services.endpoints import FOR_THE_CONNECTION

_UNNOTICED_SECONDS = 0.1
_NO_TEMPLATE = (
    "{} has no chat template, so llama.cpp writes the messages as ChatML, which the model may never have seen. "
    "If its replies ramble or do not end, use a file of its instruct or chat version."
)


class LocalModels:
    def __init__(self, bus: Bus, seed: int = 0, servers: Servers | None = None) -> None:
        self._bus = bus
        self._seed = seed
        self._servers = servers or SERVERS
        self._found: dict[tuple[str, tuple[Path, ...]], Path] = {}
        self._editions: dict[Path, str] = {}
        self._loading: set[str] = set()

    def edition(self, request: Request) -> str:
        """The end of a call's key: what another file of that name said no longer holds."""
        if request.model == SMOLLM2:
            return ""  # so its logs can be reused where it is not installed
        try:
            if (file := self._weights(request)) not in self._editions:
                self._editions[file] = f"@{edition_of(file)}"
                if not has_chat_template(file):
                    self._bus.advise(
                        f"no chat template in {file}", _NO_TEMPLATE.format(request.model), code="service-lacks"
                    )
        except (SetupError, OSError):
            return ""  # the call itself reports it
        return self._editions[file]

    async def addressed(self, request: Request, key: str) -> Request:
        """The same request, as one to an OpenAI-compatible server. Its seed follows from the call's key."""
        address = await self.address(request)
        self._bus.secrets.learn(address.key, "api_key")
        own = {
            name: value for name, value in request.parameters.items() if name not in FOR_THE_CONNECTION - {"timeout"}
        }
        parameters = {
            "seed": random.Random(f"{self._seed}:{key}").getrandbits(31),
            **own,
            "api_base": f"{address.url}/v1",
            "api_key": address.key,
        }
        return dataclasses.replace(request, model="openai/local", parameters=parameters)

    def _weights(self, request: Request) -> Path:
        if (wanted := (request.model, request.folders)) not in self._found:
            self._found[wanted] = weights_of(request)
        return self._found[wanted]

    async def address(self, request: Request) -> Address:
        coming = asyncio.wrap_future(self._servers.address_of(self._weights(request)))
        try:
            await asyncio.wait([coming], timeout=_UNNOTICED_SECONDS)
            if not coming.done():
                self._tell(request.model, loading=True)
            return await coming
        except SetupError as error:
            raise SetupError(str(error), error.hint) from None
        finally:
            if not coming.cancel() and not coming.cancelled():
                self._tell(request.model, loading=False)

    def _tell(self, model: str, loading: bool) -> None:
        if loading != (model in self._loading):
            self._loading ^= {model}
            self._bus.emit(ModelLoading, model=model, done=not loading)
