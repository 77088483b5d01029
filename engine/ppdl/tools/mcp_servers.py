"""The MCP servers of one run. Each is started when it is first needed, and none outlives the run."""

import asyncio
import contextlib
import importlib
import os
import tempfile
from collections.abc import AsyncIterator
from typing import IO, Any, NamedTuple
from urllib.parse import urlsplit

from ppdl.basics.images import is_image
from ppdl.basics.processes import path_of_program
from ppdl.errors import PdlError, Problem, needs_extra, shorten
from ppdl.tools.results import Result, ToolFailure, result_of

_STARTING_SECONDS = 120


class Server(NamedTuple):
    """How to reach one. It holds only texts, so that a copy of a particle gets one with its own folder in it."""

    command: tuple[str, ...] = ()
    url: str = ""
    env: tuple[tuple[str, str], ...] = ()
    headers: tuple[tuple[str, str], ...] = ()
    cwd: str = "."

    @property
    def name(self) -> str:
        """The rest of a URL may be a key."""
        if self.url:
            return urlsplit(self.url).netloc.rpartition("@")[2]
        scripts = [word for word in self.command[1:] if word.endswith((".py", ".js"))]
        return os.path.basename([*scripts, self.command[0]][0])

    def names(self, folder: str) -> bool:
        words = [*self.command, *(value for _, value in self.env)]
        return bool(folder) and any(folder in word for word in words)


class Offer(NamedTuple):
    """One of a server's tools."""

    name: str
    description: str
    schema: dict[str, Any]
    is_read_only: bool


class McpServers:
    def __init__(self) -> None:
        self._connections: dict[Server, _Connection] = {}
        self._closing: list[_Connection] = []
        self._offers: dict[Server, list[Offer]] = {}
        self._listing: dict[Server, asyncio.Lock] = {}

    async def offers(self, server: Server, alike: Server) -> list[Offer]:
        """Servers that are `alike` differ only in their folder, so one is asked for all. Raises PdlError."""
        async with self._listing.setdefault(alike, asyncio.Lock()):
            if alike not in self._offers:
                self._offers[alike] = await _offers_of(await self.client_of(server), server)
        return self._offers[alike]

    async def client_of(self, server: Server) -> Any:
        """One that has died is started anew. Raises PdlError."""
        if server not in self._connections or self._connections[server].is_lost:
            self._connections[server] = _Connection(server)
        return await asyncio.shield(self._connections[server].client)

    async def call(self, server: Server, name: str, arguments: dict[str, Any]) -> Result:
        client = await self.client_of(server)
        try:
            answer = await client.call_tool(name, arguments)
        except Exception as error:
            if "closed" in f"{type(error).__name__} {error}".lower():
                self._close(server)
            raise ToolFailure(f"the server failed: {_reason(error)}") from None
        result = _result_of(answer)
        if answer.is_error:
            raise ToolFailure(result.text)
        return result

    def close_those_of(self, folder: str) -> None:
        for server in [server for server in self._connections if server.names(folder)]:
            self._close(server)

    async def aclose(self) -> None:
        for server in list(self._connections):
            self._close(server)
        if self._closing:
            await asyncio.wait([connection.task for connection in self._closing])

    def _close(self, server: Server) -> None:
        if connection := self._connections.pop(server, None):
            connection.close()
            self._closing = [each for each in (*self._closing, connection) if not each.task.done()]


class _Connection:
    """The SDK wants a client opened and closed by one task, and ends the server only if that is not cancelled."""

    def __init__(self, server: Server) -> None:
        self.client: asyncio.Future[Any] = asyncio.get_running_loop().create_future()
        self.client.add_done_callback(lambda done: done.cancelled() or done.exception())
        self._server = server
        self._scope: Any = None
        self._is_closed = False
        self.task = asyncio.create_task(self._keep())

    @property
    def is_lost(self) -> bool:
        """One that could not start is not tried again for each particle."""
        return self.task.done() and not self.client.cancelled() and not self.client.exception()

    def close(self) -> None:
        self._is_closed = True
        if self._scope:
            self._scope.cancel()

    async def _keep(self) -> None:
        reason = f"it did not answer within {_STARTING_SECONDS} s"
        with tempfile.TemporaryFile("w+", errors="replace") as log:
            try:
                await asyncio.to_thread(importlib.import_module, "mcp")  # it takes a second
                await self._serve(log)
            except ModuleNotFoundError:
                self.client.set_exception(needs_extra("an MCP server", "mcp"))
            except Exception as error:
                reason = _reason(error)
            if self._is_closed:
                self.client.cancel()
            elif not self.client.done():
                log.seek(0)
                said = log.read().strip().rpartition("\n")[2]
                message = f'the MCP server "{self._server.name}" cannot be used: {reason}'
                self.client.set_exception(
                    PdlError(Problem(message, hint=said and f"it last wrote: {shorten(said, 300)}"))
                )

    async def _serve(self, log: IO[str]) -> None:
        import anyio
        from mcp import Client

        if self._is_closed:
            return
        with anyio.move_on_after(_STARTING_SECONDS) as self._scope:
            async with _transport_to(self._server, log) as transport, Client(transport) as client:
                self._scope.deadline = float("inf")
                self.client.set_result(client)
                await anyio.sleep_forever()


@contextlib.asynccontextmanager
async def _transport_to(server: Server, log: Any) -> AsyncIterator[Any]:
    import httpx2
    from mcp import StdioServerParameters
    from mcp.client.stdio import stdio_client
    from mcp.client.streamable_http import streamable_http_client

    if server.url:
        # A call has the time limit of its tool.
        async with httpx2.AsyncClient(headers=dict(server.headers), timeout=httpx2.Timeout(30, read=None)) as http:
            yield streamable_http_client(server.url, http_client=http)
        return
    program, *arguments = server.command
    program = path_of_program(program)
    yield stdio_client(
        StdioServerParameters(command=program, args=arguments, env=dict(server.env), cwd=server.cwd), log
    )


async def _offers_of(client: Any, server: Server) -> list[Offer]:
    offers, cursor = [], None
    try:
        while True:
            page = await asyncio.wait_for(client.list_tools(cursor=cursor), _STARTING_SECONDS)
            for tool in page.tools:
                is_read_only = bool(tool.annotations and tool.annotations.read_only_hint)
                offers.append(Offer(tool.name, tool.description or "", tool.input_schema, is_read_only))
            if not (cursor := page.next_cursor):
                return offers
    except Exception as error:
        raise PdlError(f'the MCP server "{server.name}" does not list its tools: {_reason(error)}') from None


def _result_of(answer: Any) -> Result:
    parts: list[Any] = []
    for part in answer.content:
        if part.type == "image":
            parts.append({"type": "image_url", "image_url": {"url": f"data:{part.mime_type};base64,{part.data}"}})
        elif part.type == "resource":
            parts.append(getattr(part.resource, "text", f"[the resource {part.resource.uri}, which is not text]"))
        elif part.type == "resource_link":
            parts.append(f"{part.name}: {part.uri}")
        else:
            parts.append(getattr(part, "text", f"[{part.type}, which cannot be passed on]"))
    if not parts and answer.structured_content is not None:
        return result_of(answer.structured_content)
    return result_of(parts if any(map(is_image, parts)) else "\n".join(parts))


def _reason(error: BaseException) -> str:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    if isinstance(error, FileNotFoundError):
        return "there is no such command"
    return shorten(str(error) or type(error).__name__, 300)
