"""Runs the tool calls of one turn together, and tells the model what came of each."""

import asyncio
import inspect
import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ppdl.basics.actions import Action
from ppdl.basics.images import labelled
from ppdl.errors import PdlError, did_you_mean, shorten
from ppdl.events.types import ToolAnswered, ToolCalled
from ppdl.machine.agents.deferring import ACCEPTED, defer
from ppdl.machine.agents.toolbox import OnServer, Tool
from ppdl.machine.blocks.functions import Closure
from ppdl.machine.blocks.loops import collect_lanes
from ppdl.machine.blocks.python import warn_of_editable_install
from ppdl.machine.copies.scratch import FIXED_PATH
from ppdl.machine.failures import ProgramError, RuledOut, failure_of
from ppdl.machine.gates import before_effect
from ppdl.machine.messages import ToolResult
from ppdl.machine.python.coroutines import awaited
from ppdl.machine.strand import Strand
from ppdl.machine.threads import Visit
from ppdl.models.request import ModelError
from ppdl.tools.results import Result, TimedOut, ToolFailure, cut_to, result_of

_LONGEST_REFUSAL = 2000


async def answer_calls(strand: Strand, tools: Sequence[Tool], calls: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """The messages with the results, in the order of the calls."""
    await before_effect(strand)
    by_name = {tool.name: tool for tool in tools}
    tasks: list[asyncio.Task[Any]] = []
    lanes = [strand.in_lane(index, tasks) for index in range(len(calls))]
    tasks += [strand.spawn(_answer(lane, by_name, call["function"])) for lane, call in zip(lanes, calls, strict=True)]
    results: list[Result] = await collect_lanes(strand, lanes, tasks)
    messages: list[dict[str, Any]] = [
        ToolResult(role="tool", tool_call_id=call["id"], content=result.text)
        for call, result in zip(calls, results, strict=True)
    ]
    if images := [image for result in results for image in result.images]:  # a tool's message may hold only text
        parts = [{"type": "text", "text": "The images from the tools:"}, *images]
        messages.append(ToolResult(role="user", content=parts))
    return messages


async def _answer(strand: Strand, tools: dict[str, Tool], function: dict[str, Any]) -> Result:
    runtime, name = strand.runtime, str(function["name"])
    tool, arguments, use = tools.get(name), _parsed(function["arguments"]), next(runtime.tool_uses)
    strand.emit(ToolCalled, use=use, name=name, arguments=arguments, position=(tool or strand).place.position)
    outcome = "deferred" if tool and tool.is_deferred and not runtime.is_applying else "done"
    try:
        if tool is None:
            raise ToolFailure(f'there is no tool "{name}": {did_you_mean(name, tools) or "use " + ", ".join(tools)}')
        if not isinstance(arguments, dict):
            raise ToolFailure(f"bad arguments: they must be one JSON object, not {shorten(str(arguments), 200)}")
        result = await (_deferred if outcome == "deferred" else run_tool)(strand, tool, arguments)
    except ToolFailure as failure:
        outcome, result = "failed", Result(f"Error: {failure}")
        _warn_of(strand, tool, str(failure))
    except BaseException:
        runtime.bus.emit(ToolAnswered, use=use, result="no result: the particle did not go on", outcome="failed")
        raise
    # The folder's path goes first, or a cut could fall within it.
    text = cut_to(labelled(runtime.scratch.as_sent(result.text)), tool.max_length if tool else _LONGEST_REFUSAL)
    runtime.bus.emit(ToolAnswered, use=use, result=text, outcome=outcome)
    return result._replace(text=text)


def _parsed(arguments: Any) -> Any:
    """Broken JSON is not repaired, since a tool must not act on a guess."""
    if not isinstance(arguments, str):
        return {} if arguments is None else arguments
    try:
        parsed = json.loads(arguments.strip() or "{}", strict=False, parse_constant=_refuse, parse_float=_finite)
    except (ValueError, RecursionError):
        return arguments
    return parsed if isinstance(parsed, dict) else arguments


def _refuse(constant: str) -> float:
    raise ValueError(constant)


def _finite(text: str) -> float:
    return float(text) if math.isfinite(float(text)) else _refuse(text)


def _warn_of(strand: Strand, tool: Tool | None, reason: str) -> None:
    subject = f'A call of the tool "{tool.name}"' if tool else "A call of a tool"
    reason = shorten(" ".join(strand.runtime.scratch.as_sent(reason).split()), 200)
    strand.runtime.bus.advise(
        f"tool {tool and tool.name}", f"{subject} failed, and the model was told: {reason}", code="tool-failed"
    )


async def _deferred(strand: Strand, tool: Tool, arguments: dict[str, Any]) -> Result:
    """The model hears now what is wrong with its arguments, since it cannot mend them later."""
    if isinstance(tool.target, OnServer):
        _check_against(json.loads(tool.schema)["function"]["parameters"], arguments)
    elif isinstance(tool.target, Closure):
        _check_for(tool.target, strand, arguments)
    else:
        from ppdl.tools.functions import python_tool

        python = python_tool(tool.target)
        await _in_thread(strand, lambda: python.checked(arguments))
    defer(strand, Action("tool", tool.name, arguments), DeferredCall(tool, arguments))
    return Result(ACCEPTED)


class DeferredCall(NamedTuple):
    """A model's call of a tool."""

    tool: Tool
    arguments: dict[str, Any]

    async def carry_out(self, strand: Strand) -> str:
        return (await run_tool(strand, self.tool, self.arguments)).text


def _check_against(schema: dict[str, Any], arguments: dict[str, Any]) -> None:
    import jsonschema
    import referencing

    # With no registry of its own, it would fetch what a schema refers to.
    checker = jsonschema.validators.validator_for(schema)(schema, registry=referencing.Registry())
    if error := jsonschema.exceptions.best_match(checker.iter_errors(arguments)):
        raise ToolFailure(f"bad arguments: {''.join(f'{part}: ' for part in error.path)}{error.message}")


def _check_for(function: Closure, strand: Strand, arguments: dict[str, Any]) -> None:
    try:
        function.check(strand, arguments)
    except PdlError as error:
        raise ToolFailure(f"bad arguments: {error.problem.message}") from None


async def run_tool(strand: Strand, tool: Tool, arguments: dict[str, Any]) -> Result:
    """Raises ToolFailure for whatever is the tool's own fault, or that of its arguments."""
    runtime, target = strand.runtime, tool.target
    if FIXED_PATH in json.dumps(arguments):
        arguments = runtime.scratch.as_seen_from(strand.folder, arguments)
    arguments = runtime.copy(arguments)  # the log and the deferred actions hold them too
    if isinstance(target, OnServer):
        try:
            await runtime.mcp_servers.client_of(target.server)  # starting it is not on the tool's time
        except PdlError as error:
            raise failure_of(error, tool.place, strand.link) from None
    limit = asyncio.timeout(None if math.isinf(tool.timeout) else tool.timeout)
    try:
        async with limit:
            if isinstance(target, OnServer):
                return await runtime.mcp_servers.call(target.server, target.name, arguments)
            if isinstance(target, Closure):
                return await _run_function(strand, target, arguments)
            return await _run_python(strand, target, arguments)
    except TimeoutError:
        raise TimedOut(f"it was given up after {tool.timeout:g} s") from None


async def _run_function(strand: Strand, function: Closure, arguments: dict[str, Any]) -> Result:
    _check_for(function, strand, arguments)
    try:
        return result_of(await function.apply(strand, (), arguments))
    except ProgramError as error:
        if _is_the_runs(error):
            raise
        raise ToolFailure(error.problem.message) from None


async def _run_python(strand: Strand, function: Any, arguments: dict[str, Any]) -> Result:
    from ppdl.tools.functions import python_tool

    tool = python_tool(function)
    folder = strand.folder if tool.wants_folder else ""
    if folder:
        warn_of_editable_install(strand)

    def call() -> Result:
        value = tool.call(arguments, folder)
        return result_of(awaited(value) if inspect.isawaitable(value) else value)

    with strand.runtime.shared_objects.watched([function], strand.place):
        result: Result = await _in_thread(strand, call)
    return result


async def _in_thread(strand: Strand, work: Any) -> Any:
    try:
        return await Visit(strand).run(work)
    except Exception as error:
        if isinstance(error, ToolFailure) or _is_the_runs(error):
            raise
        raise ToolFailure(f"{type(error).__name__}: {error}".removesuffix(": ")) from None


def _is_the_runs(error: Exception) -> bool:
    """A provider's failure must not pass for that of a tool, or the run would seem a fair sample."""
    cause = error.cause if isinstance(error, ProgramError) else error
    return isinstance(cause, RuledOut | ModelError)
