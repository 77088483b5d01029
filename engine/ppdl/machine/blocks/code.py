"""The `code`, `args`, `check` and `agent` blocks."""

import os
import random
import shlex
from collections.abc import Collection
from functools import partial
from typing import Any, NamedTuple

import jinja2
import jinja2.meta

from ppdl.basics.actions import Action
from ppdl.basics.processes import run_child
from ppdl.basics.values import as_text
from ppdl.errors import quoted, shorten
from ppdl.events.types import ToolAnswered, ToolCalled
from ppdl.language.expressions import Constant
from ppdl.language.operations import pick
from ppdl.language.reader import read_program
from ppdl.language.snippets import compile_snippet
from ppdl.language.source import Place, Source
from ppdl.language.syntax import Agent, Block, Check, Code, Command, Data
from ppdl.machine.agents.deferring import ACCEPTED, Work, defer
from ppdl.machine.blocks.aside import aside
from ppdl.machine.blocks.python import run_ipython, run_python, variables_named
from ppdl.machine.draws import words_in
from ppdl.machine.expressions import dice_of, evaluate
from ppdl.machine.gates import before_code, before_draw, before_effect, commit
from ppdl.machine.lazy import Lazy, whole
from ppdl.machine.state import Context, Link, Scope, linked
from ppdl.machine.stepper import run_inside, runs
from ppdl.machine.strand import Strand
from ppdl.machine.threads import Visit


@runs(Code)
async def code(strand: Strand, block: Block, body: Code) -> Any:
    text = body.text.body
    if body.text.is_bare and isinstance(text, Data) and isinstance(text.value, Constant):
        return await _with_text(block, body, strand, text.value.value)
    return aside(strand, block, body.text, partial(_with_text, block, body))


async def _with_text(block: Block, body: Code, strand: Strand, value: Any) -> Any:
    text, scope = as_text(await whole(value)), strand.scope
    if body.scope:
        variables = await evaluate(strand, body.scope)
        if not isinstance(variables, dict):
            raise block.at("scope").error(f'"scope" must be a mapping, not {quoted(variables)}')
        strand.scope = Scope(variables)
    if body.deferred and not strand.runtime.is_applying:
        await _defer_code(strand, block, body, text)
        strand.scope = scope
        return strand.say(ACCEPTED)
    return await _begin(block, body, strand, text, scope)


async def _begin(block: Block, body: Code, strand: Strand, text: str, scope: Scope) -> Any:
    """`scope` is that to return to."""
    if body.language == "pdl":
        program = read_program(Source(block.place.source.name, text, block.place.source.folder, block.place))
        strand.push(_Generated(scope, strand.context, strand.link))
        strand.link = linked(strand.link, "the generated program", block.place)
        return program
    result = await _run(strand, body, text)
    strand.scope = scope
    if strand.keeps_messages:
        strand.say(str(result))
    return result


async def _defer_code(strand: Strand, block: Block, body: Code, text: str) -> None:
    if body.language == "command":
        _defer_command(strand, block, shlex.split(text))
        return
    names: Collection[str] = words_in(text)
    if body.language == "python":
        snippet = compile_snippet(text, body.text.place)
        names = strand.scope if snippet.reads_any else snippet.reads
    variables = {name: await whole(strand.scope[name]) for name in sorted(names) if name in strand.scope}
    shown = {name: value for name, value in variables.items() if not callable(value)}
    action = Action("code", block.label or body.language, {"code": text, "variables": shown})
    # An action need not set a result, since nothing will read it.
    _record(strand, action, DeferredCode(block, body, text, {"result": None} | variables, strand.context))


class DeferredCode(NamedTuple):
    """A `code` block, with the variables and the context that it would have run on."""

    block: Block
    body: Code
    text: str
    variables: dict[str, Any]
    context: Context

    async def carry_out(self, strand: Strand) -> Any:
        strand.scope = Scope(self.variables)
        strand.context = self.context
        strand.place = self.block.place
        text = strand.runtime.scratch.as_seen_from(strand.identity.folder, self.text)
        return await run_inside(strand, lambda inner: _begin(self.block, self.body, inner, text, inner.scope))


class DeferredCommand(NamedTuple):
    """An `args` block, or a `code` block whose language is "command"."""

    place: Place
    arguments: list[str]

    async def carry_out(self, strand: Strand) -> str:
        strand.place = self.place
        return await _run_command(strand, self.arguments, draws=False)


def _defer_command(strand: Strand, block: Block, arguments: list[str]) -> None:
    if not arguments:
        raise strand.place.error("the command is empty")
    action = Action("command", block.label or "command", {"args": arguments})
    _record(strand, action, DeferredCommand(block.place, arguments))


def _record(strand: Strand, action: Action, work: Work) -> None:
    commit(strand)
    action = defer(strand, action, work)
    use = next(strand.runtime.tool_uses)
    strand.emit(ToolCalled, use=use, name=action.name, arguments=action.arguments, position=strand.place.position)
    strand.runtime.bus.emit(ToolAnswered, use=use, result=ACCEPTED, outcome="deferred")


async def _run(strand: Strand, body: Code, text: str) -> Any:
    match body.language:
        case "python":
            return await run_python(strand, text, body.text.place, body.pure, body.draws)
        case "ipython":
            return await run_ipython(strand, text, body.draws)
        case "command":
            return await _run_command(strand, shlex.split(text), body.draws)
    environment = jinja2.Environment(**await evaluate(strand, body.parameters) or {})
    environment.filters["random"] = partial(pick, await dice_of(strand) if "random" in words_in(text) else random)
    visit = Visit(strand)
    variables = await variables_named(visit, jinja2.meta.find_undeclared_variables(environment.parse(text)))
    await (before_draw if body.draws else before_effect)(strand)
    return await visit.run(lambda: environment.from_string(text).render(variables))


class _Generated(NamedTuple):
    scope: Scope
    context: Context
    link: Link | None

    async def resume(self, strand: Strand, value: Any) -> Any:
        strand.scope, strand.context, strand.link = self
        strand.say(strand.derive(value, str) if isinstance(value, Lazy) else str(value))
        return value


@runs(Command)
async def command(strand: Strand, block: Block, body: Command) -> Any:
    arguments = [as_text(item) for item in await evaluate(strand, body.arguments)]
    if body.deferred and not strand.runtime.is_applying:
        _defer_command(strand, block, arguments)
        return strand.say(ACCEPTED)
    return strand.say(await _run_command(strand, arguments, body.draws))


async def _run_command(strand: Strand, arguments: list[str], draws: bool | None) -> str:
    if not arguments:
        raise strand.place.error("the command is empty")
    await before_code(strand, " ".join(arguments), draws)
    environment = _environment_for(strand, arguments)
    try:
        done = await Visit(strand).run(lambda: run_child(arguments, environment=environment))
    except OSError as error:
        raise strand.place.error(f'cannot run "{arguments[0]}": {error.strerror}') from None
    if done.returncode:
        said = f": {shorten(done.stderr.strip(), 400)}" if done.stderr.strip() else ""
        raise strand.place.error(f'"{arguments[0]}" ended with exit status {done.returncode}{said}')
    if done.stderr:
        strand.output("stderr", done.stderr)
    return str(done.stdout)


def _environment_for(strand: Strand, arguments: list[str]) -> dict[str, str] | None:
    """A command that names the particle's copy of the workspace is to import the code there. Any other inherits."""
    scratch = strand.runtime.scratch
    folder = strand.identity.folder
    if scratch.workspace and folder and not strand.runtime.is_applying and any(folder in word for word in arguments):
        return scratch.environment_in(folder, os.environ)
    return None


@runs(Check)
async def check(strand: Strand, block: Block, body: Check) -> Any:
    from ppdl.machine.foreign import checks  # few programs need it

    return await checks.check(strand, block, body)


@runs(Agent)
async def agent(strand: Strand, block: Block, body: Agent) -> Any:
    from ppdl.machine.foreign.block import begin  # few programs need it

    return await begin(strand, block, body)
