"""Turns the work of a deferred action into what a log can hold, and back."""

import contextlib
import inspect
import json
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ppdl.basics.proposals import StoredAction
from ppdl.basics.values import portable
from ppdl.errors import PdlError
from ppdl.language import syntax
from ppdl.language.analysis.needs import snippet_in
from ppdl.language.expressions import Constant
from ppdl.language.source import Place, Source
from ppdl.language.syntax import Block, blocks_in, names_read_in
from ppdl.machine.agents.calling import DeferredCall
from ppdl.machine.agents.deferring import Work
from ppdl.machine.agents.storing.sources import Sources
from ppdl.machine.agents.storing.values import Unstorable, restored_value, stored_value
from ppdl.machine.agents.toolbox import OnServer, Tool, imported_function
from ppdl.machine.blocks.code import DeferredCode, DeferredCommand
from ppdl.machine.blocks.functions import Closure, function
from ppdl.machine.draws import words_in
from ppdl.machine.lazy import whole
from ppdl.machine.runtime import Runtime
from ppdl.machine.state import Context, Scope
from ppdl.machine.strand import Strand
from ppdl.machine.threads import Bound
from ppdl.tools.mcp_servers import Server

_MODEL_CALL = "a call of a model"
_ONLY_IN_THE_RUN = {"PDL_SESSION": "the run's PDL_SESSION", "llm_as_judge": _MODEL_CALL}


class ActionPacker:
    """Stores the actions of one proposal. Its methods raise Unstorable."""

    def __init__(self, runtime: Runtime, sources: Sources) -> None:
        self._runtime = runtime
        self._reader = sources
        self.sources: dict[str, str] = {}
        self.uses_folder = False
        """Some action may look into the particle's folder."""

    async def stored(self, work: Work) -> StoredAction:
        match work:
            case DeferredCall():
                kind, details = "tool", await self._of_call(work)
            case DeferredCode():
                kind, details = "code", await self._of_code(work)
            case DeferredCommand():
                self.sources |= self._reader.of_command(self._runtime.scratch.as_sent(work.arguments), Path())
                kind, details = "command", {"place": _stored_place(work.place), "arguments": work.arguments}
            case _:
                raise TypeError(work)
        details = self._runtime.scratch.as_sent(details)
        self.uses_folder |= "pdl_folder" in json.dumps(details)
        return StoredAction(kind, details)

    async def _of_call(self, call: DeferredCall) -> dict[str, Any]:
        tool = call.tool
        details = {
            "name": tool.name,
            "place": _stored_place(tool.place),
            "timeout": await self._value(tool.timeout),
            "max_length": tool.max_length,
            "arguments": await self._value(call.arguments),
        }
        if isinstance(tool.target, OnServer):
            server = tool.target.server
            self.sources |= self._reader.of_command(self._runtime.scratch.as_sent(server.command), Path(server.cwd))
            return details | {"server": await self._value(server._asdict()), "name_on_server": tool.target.name}
        if tool.imported_from:
            return details | {"function": self._of_imported(tool.target, *tool.imported_from, tool.place)}
        return details | {"function": await self._of_function(tool.target)}

    async def _of_code(self, code: DeferredCode) -> dict[str, Any]:
        words = words_in(code.text)
        self._note_words(words)
        if code.body.parameters:
            raise Unstorable("the options of a template")
        if code.body.language == "pdl" and not {"model", "agent"}.isdisjoint(words):
            raise Unstorable(_MODEL_CALL)
        self.sources |= self._reader.of_python(code.text, self._runtime.library.folders(code.block.place))
        messages = code.context.messages() if "pdl_context" in words else []
        return {
            "place": _stored_place(code.block.place),
            "language": code.body.language,
            "text": code.text,
            "variables": await self._variables(code.variables, code.variables),
            "context": [portable(await whole(message)) for message in messages],
        }

    async def _variables(self, scope: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
        stored = {}
        for name in sorted(scope.keys() & names):
            try:
                stored[name] = await self._value(scope[name])
            except Unstorable as reason:
                raise Unstorable(f'{reason} (in "{name}")') from None
        return stored

    async def _value(self, value: Any) -> Any:
        return await stored_value(value, self._of_function, self._runtime.bus.secrets.are_in)

    async def _of_function(self, callee: Any) -> dict[str, Any]:
        """A function is stored as the place where its source is."""
        if isinstance(callee, Bound):
            callee = callee.callee
        if isinstance(callee, Closure):
            return await self._of_closure(callee)
        names = getattr(callee, "__globals__", {})
        name = getattr(callee, "__name__", type(callee).__name__)
        # To import a script would run it again.
        if names.get(name) is not callee or "__file__" not in names or names.get("__name__") == "__main__":
            raise Unstorable(f"the function {name}, which cannot be imported from a file")
        source = names["__name__"] if names.get("__package__") else os.path.abspath(names["__file__"])
        return self._of_imported(callee, source, name, Place(self._runtime.library.main, 1, 1, 1))

    def _of_imported(self, callee: Any, source: str, name: str, place: Place) -> dict[str, Any]:
        from ppdl.tools.functions import python_tool

        library = self._runtime.library
        if source.endswith(".py"):
            self.sources |= self._reader.of_file(library.find(source, place), library.folders(place))
        else:
            self.sources |= self._reader.of_python(f"import {source}", library.folders(place))
        if code := getattr(inspect.unwrap(callee), "__code__", None):
            self.sources |= self._reader.of_file(code.co_filename, library.folders(place))
        with contextlib.suppress(ValueError):  # it is no tool, and so is given only what its caller passes
            self.uses_folder |= python_tool(callee).wants_folder
        return {"place": _stored_place(place), "source": source, "name": name}

    async def _of_closure(self, closure: Closure) -> dict[str, Any]:
        place = closure.block.place
        if place.source.made_at:
            raise Unstorable("a function of a generated program")
        names = set(names_read_in(closure.block))
        for block in blocks_in(closure.block):
            names |= self._names_read_by(block, closure.scope)
        self._note_words(names)
        self.uses_folder |= "pdl_folder" in names
        self.sources |= self._reader.of_file(place.source.name)
        names -= closure.definition.parameters.keys()
        return {"place": _stored_place(place), "variables": await self._variables(closure.scope, names)}

    def _names_read_by(self, block: Block, scope: Scope) -> set[str]:
        """By a block of a PDL function, besides those in its expressions."""
        formulas = [getattr(part, "text", "") for part in syntax.parts_of(block)]
        if block.kind in ("model", "agent") or block.expectations or "llm_as_judge" in " ".join(formulas):
            raise Unstorable(_MODEL_CALL)
        match block.body:
            case syntax.Get(name=name):
                return {name}
            case syntax.Command(arguments=arguments):
                words = [str(item.value) for item in getattr(arguments, "items", ()) if isinstance(item, Constant)]
                self.sources |= self._reader.of_command(words, Path())
            case syntax.Include() | syntax.Import():
                raise Unstorable("a function that brings in another file")
            case syntax.Code(text=Block(body=syntax.Data(value=Constant(value=text)))):
                self.sources |= self._reader.of_python(str(text), self._runtime.library.folders(block.place))
                snippet = snippet_in(block.body)
                return set(snippet.reads if snippet and not snippet.reads_any else [*scope, *words_in(str(text))])
            case syntax.Code():
                return set(scope)
        return set()

    def _note_words(self, words: Collection[str]) -> None:
        for word, what in _ONLY_IN_THE_RUN.items():
            if word in words:
                raise Unstorable(what)


class ActionUnpacker:
    """Makes stored actions ready to run, which loads the files of their tools. Its methods raise PdlError."""

    def __init__(self, strand: Strand) -> None:
        """The actions' paths are to lead into the strand's folder."""
        self._strand = strand

    async def work_of(self, action: StoredAction) -> Work:
        details = self._strand.runtime.scratch.as_seen_from(self._strand.identity.folder, action.details)
        try:
            place = _restored_place(details["place"])
            if action.kind == "command":
                return DeferredCommand(place, details["arguments"])
            if action.kind == "code":
                return await self._code(details, place)
            return await self._call(details, place)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise PdlError(f"the log is damaged: an action cannot be read ({error!r})") from None

    async def _call(self, details: dict[str, Any], place: Place) -> DeferredCall:
        if "server" in details:
            target: Any = OnServer(Server(**await self._value(details["server"])), details["name_on_server"])
        else:
            target = await self._function(details["function"])
        tool = Tool(
            details["name"], "", target, True, await self._value(details["timeout"]), details["max_length"], place
        )
        return DeferredCall(tool, await self._value(details["arguments"]))

    async def _code(self, details: dict[str, Any], place: Place) -> DeferredCode:
        text = Block(syntax.Data(Constant(details["text"])), "data", place, {}, costly=False)
        body = syntax.Code(details["language"], text, scope=None, parameters=None)
        block = Block(body, "code", place, {}, costly=True)
        variables = await self._variables(details)
        return DeferredCode(block, body, details["text"], variables, Context().plus(details["context"]))

    async def _variables(self, details: dict[str, Any]) -> dict[str, Any]:
        return {name: await self._value(value) for name, value in details["variables"].items()}

    async def _value(self, stored: Any) -> Any:
        return await restored_value(stored, self._function)

    async def _function(self, details: dict[str, Any]) -> Any:
        place = _restored_place(details["place"])
        if "source" in details:
            return await imported_function(self._strand, details["source"], details["name"], place)
        for block in blocks_in(self._strand.runtime.library.program(Path(place.source.name))):
            is_there = (block.place.line, block.place.column) == (place.line, place.column)
            if is_there and isinstance(block.body, syntax.Function):
                defining = self._strand.inner()
                defining.scope = Scope(await self._variables(details))
                return await function(defining, block, block.body)
        raise place.error("the function that was deferred is no longer here")


def _stored_place(place: Place) -> dict[str, Any]:
    position = place.position
    return {"file": position.file, "folder": str(place.source.folder), "line": position.line, "column": position.column}


def _restored_place(stored: dict[str, Any]) -> Place:
    source = Source(stored["file"], "", Path(stored["folder"]))
    return Place(source, stored["line"], stored["column"], stored["line"])
