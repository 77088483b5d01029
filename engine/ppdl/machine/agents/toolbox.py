"""From the entries of `tools` to the tools that a model is offered."""

import dataclasses
import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ppdl.basics.user_functions import module_apart
from ppdl.basics.values import as_text
from ppdl.errors import PdlError, did_you_mean, quoted, shorten
from ppdl.events.types import FileUsed
from ppdl.language.clauses import parts_of_tool_name
from ppdl.language.source import Place
from ppdl.language.syntax import ToolEntry
from ppdl.machine.blocks.functions import Closure
from ppdl.machine.expressions import evaluate_all
from ppdl.machine.failures import failure_of
from ppdl.machine.python import own_modules
from ppdl.machine.strand import Strand
from ppdl.machine.threads import Bound, Callee, Visit
from ppdl.tools.mcp_servers import Offer, Server

_LIMITS = {"timeout": 120, "maxLength": 20_000}


class OnServer(NamedTuple):
    server: Server
    name: str


class Tool(NamedTuple):
    name: str
    schema: str
    """In OpenAI's form, as JSON, since text costs a copy of the particle nothing."""
    target: Closure | OnServer | Callable[..., Any]
    is_deferred: bool
    timeout: float
    max_length: int
    place: Place
    imported_from: tuple[str, str] | None = None
    """The file or the module, and the function's name, if the entry gave those."""


async def tools_of(strand: Strand, entries: Sequence[ToolEntry]) -> tuple[Tool, ...]:
    tools: dict[str, Tool] = {}
    for entry in entries:
        fields = _LIMITS | await evaluate_all(strand, entry.fields)
        for name in _LIMITS:
            if isinstance(fields[name], bool) or not isinstance(fields[name], int | float) or not fields[name] > 0:
                raise entry.place.error(f'"{name}" must be a number above 0, not {quoted(fields[name])}')
        try:
            found = await (_on_server if "mcp" in fields else _functions)(strand, fields, entry.place)
        except PdlError as error:
            # With the fixed path, all particles have the same error, and it is shown once.
            hint = strand.runtime.scratch.as_sent(error.problem.hint)
            raise failure_of(
                PdlError(dataclasses.replace(error.problem, hint=hint)), entry.place, strand.link
            ) from None
        for tool in found:
            if tool.name in tools:
                hint = 'rename one, or leave it out of its server with "only"'
                raise entry.place.error(f'there are two tools named "{tool.name}"', hint)
            tools[tool.name] = tool
    return tuple(tools.values())


def _tool(offer: Offer, target: Any, is_deferred: bool, fields: dict[str, Any], place: Place) -> Tool:
    name = re.sub(r"[^A-Za-z0-9_-]", "_", offer.name)[:64]  # all that services allow
    described = {"description": offer.description} if offer.description else {}
    schema = {"type": "function", "function": {"name": name, **described, "parameters": offer.schema}}
    length = int(min(fields["maxLength"], 2**40))
    return Tool(name, json.dumps(schema), target, is_deferred, fields["timeout"], length, place)


async def _functions(strand: Strand, fields: dict[str, Any], place: Place) -> list[Tool]:
    given, is_deferred = fields.get("tool"), fields.get("deferred", False)
    if not isinstance(is_deferred, bool):
        raise place.error(f'"deferred" must be true or false, not {quoted(is_deferred)}')
    tools = []
    for each in given if isinstance(given, list) else [given]:
        function = each.callee if isinstance(each, Bound) else each
        imported_from = None if callable(function) else parts_of_tool_name(each, place)
        if imported_from:
            function = await imported_function(strand, *imported_from, place)
        offer = await _offer_of(strand, function, place)
        if isinstance(each, str):
            offer = offer._replace(name=each.rpartition(":")[2])
        tools.append(_tool(offer, function, is_deferred, fields, place)._replace(imported_from=imported_from))
    return tools


async def _offer_of(strand: Strand, function: Any, place: Place) -> Offer:
    if isinstance(function, Closure):
        signature = function.signature["function"]
        return Offer(signature["name"], signature.get("description", ""), signature["parameters"], False)
    if isinstance(function, Callee):
        raise place.error("a built-in function is no tool", 'call it from a "function" block of your own')

    def describe() -> Offer:
        from ppdl.tools.functions import python_tool

        tool = python_tool(function)
        return Offer(tool.name, tool.description, tool.schema, False)

    try:
        offer: Offer = await Visit(strand).run(describe)
    except ValueError as error:
        hint = "annotate its parameters with types that JSON can hold"
        raise place.error(f"cannot describe this tool to a model: {shorten(str(error), 300)}", hint) from None
    return offer


async def imported_function(strand: Strand, source: str, name: str, place: Place) -> Any:
    """Loads a function from the very module that a Python block gets by `import`."""
    runtime = strand.runtime
    file = runtime.library.find(source, place) if source.endswith(".py") else None
    folders = runtime.modules.folders_for([*([file.parent] if file else []), *runtime.library.folders(place)])
    if file and file not in runtime.read_files:
        runtime.read_files.add(file)
        runtime.bus.emit(FileUsed, file=str(file))

    def load() -> Any:
        import_ = own_modules.enter(folders)["__import__"]
        if file is None:
            return vars(import_(source, fromlist=["*"]))
        module = import_(file.stem) if "." not in file.stem else None
        is_that_file = Path(getattr(module, "__file__", None) or "").resolve() == file.resolve()
        return vars(module if is_that_file else module_apart(file))  # another module has its name

    try:
        names = await Visit(strand).run(load)
    except Exception as error:
        raise place.error(f"cannot load {source}: {type(error).__name__}: {shorten(str(error), 300)}") from None
    if not callable(names.get(name)):
        raise place.error(f'{source} has no function "{name}"', did_you_mean(name, names))
    return names[name]


async def _on_server(strand: Strand, fields: dict[str, Any], place: Place) -> list[Tool]:
    runtime, server = strand.runtime, _server_in(fields, place)
    runtime.bus.secrets.learn([fields.get("env"), fields.get("headers"), server.url])
    alike = server._replace(command=runtime.scratch.as_sent(server.command), env=runtime.scratch.as_sent(server.env))
    offers = await runtime.mcp_servers.offers(server, alike)
    names = [offer.name for offer in offers]
    only = _names_in(fields, "only", names, place) if "only" in fields else names
    deferred = _names_in(fields, "deferred", names, place)
    offers = [offer for offer in offers if offer.name in only]
    acting = [offer.name for offer in offers if not offer.is_read_only and offer.name not in deferred]
    if acting and not server.names(strand.identity.folder):
        runtime.bus.advise(
            f"shared server at {place.position}",
            f'{place.position}: all particles share the MCP server "{server.name}", and these of its tools are not '
            f'marked read-only: {", ".join(acting)}. Each particle that calls one has its effect: see "deferred".',
            code="shared-state",
        )
    return [_tool(offer, OnServer(server, offer.name), offer.name in deferred, fields, place) for offer in offers]


def _server_in(fields: dict[str, Any], place: Place) -> Server:
    address = fields["mcp"]
    is_url = isinstance(address, str) and address.startswith(("http://", "https://"))
    own, other = ("headers", "env") if is_url else ("env", "headers")
    if other in fields:
        raise place.error(f'"{other}" goes with {"a command" if is_url else "a URL"}')
    if not isinstance(fields.get(own, {}), dict):
        raise place.error(f'"{own}" must be a mapping, not {quoted(fields[own])}')
    pairs = tuple((str(name), as_text(value)) for name, value in fields.get(own, {}).items())
    if is_url:
        return Server(url=address, headers=pairs)
    if not isinstance(address, list) or not address:
        hint = f"write the command as [{', '.join(address.split())}]" if isinstance(address, str) else ""
        raise place.error(f'"mcp" takes a command as a list, or a URL, not {quoted(address)}', hint)
    return Server(tuple(map(as_text, address)), env=pairs, cwd=str(place.source.folder.resolve()))


def _names_in(fields: dict[str, Any], field: str, known: list[str], place: Place) -> list[str]:
    given = fields.get(field, False)
    if isinstance(given, bool) and field == "deferred":
        return known if given else []
    if not isinstance(given, list):
        raise place.error(f'"{field}" must be a list of the names of tools, not {quoted(given)}')
    for name in given:
        if name not in known:
            hint = did_you_mean(name, known) or f"it has {', '.join(known)}"
            raise place.error(f'the server has no tool "{name}"', hint)
    return given
