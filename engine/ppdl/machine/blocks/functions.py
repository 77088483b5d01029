"""The `function` and `call` blocks."""

from typing import Any, NamedTuple

from ppdl.basics.values import as_record
from ppdl.errors import did_you_mean, quoted
from ppdl.language.specs import Spec, object_schema
from ppdl.language.syntax import Block, Call, Function
from ppdl.machine.copies.copying import Capturing
from ppdl.machine.expressions import call_function, evaluate
from ppdl.machine.lazy import Lazy
from ppdl.machine.messages import messages_of
from ppdl.machine.specs import spec_for
from ppdl.machine.state import Context, Link, Scope, linked
from ppdl.machine.stepper import run_inside, runs
from ppdl.machine.strand import Strand
from ppdl.machine.threads import Bound, Callee


class Closure(Capturing, Callee):
    def __init__(self, block: Block, definition: Function, scope: Scope, result: Spec | None = None) -> None:
        # Without its own earlier self, a function that a loop defines again does not keep every old scope alive.
        super().__init__(Scope({name: value for name, value in scope.items() if name != block.label}))
        self.block = block
        self.definition = definition
        self.body = definition.body
        self._result = result

    @property
    def signature(self) -> Any:
        """The function as an OpenAI tool."""
        described = {"description": self.definition.description} if self.definition.description else {}
        parameters = object_schema(self.definition.parameters)
        function = {"name": self.block.label or "function", **described, "parameters": parameters}
        return as_record({"type": "function", "function": function})

    def __repr__(self) -> str:
        return f"<function {self.block.label}>" if self.block.label else "<function>"

    @property
    def title(self) -> str:
        return f'"{self.block.label}"' if self.block.label else "the function"

    async def apply(self, strand: Strand, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        names = list(self.definition.parameters)
        if len(arguments) > len(names):
            raise strand.place.error(f"{self.title} takes {len(names)} arguments, but was given {len(arguments)}")
        for name in keywords.keys() & names[: len(arguments)]:
            raise strand.place.error(f'{self.title} was given "{name}" twice')

        async def begin(inner: Strand) -> Block:
            return self.enter(inner, {**dict(zip(names, arguments, strict=False)), **keywords})

        return await run_inside(strand, begin)

    def enter(self, strand: Strand, arguments: dict[str, Any]) -> Block:
        arguments = dict(arguments)
        context = strand.context
        if "pdl_context" in arguments:
            context = Context().plus(messages_of(strand.runtime.copy(arguments.pop("pdl_context")), strand.role))
        self.check(strand, arguments)
        link = linked(strand.link, f"the call to {self.title}", strand.place)
        strand.push(_Return(self.block, self._result, strand.scope, strand.context, context, strand.link))
        itself = {self.block.label: self} if self.block.label else {}
        strand.scope, strand.context, strand.link = Scope({**self.scope, **itself, **arguments}), context, link
        return self.definition.body

    def check(self, strand: Strand, arguments: dict[str, Any]) -> None:
        parameters = self.definition.parameters
        for name, value in arguments.items():
            if name not in parameters:
                hint = did_you_mean(name, parameters) or f"it takes {', '.join(parameters) or 'none'}"
                raise strand.place.error(f'{self.title} has no parameter "{name}"', hint)
            if reason := parameters[name].mismatch(value):
                raise strand.place.error(f'the argument "{name}" of {self.title} has the wrong type: {reason}')
        for name, spec in parameters.items():
            if name not in arguments and not spec.optional:
                raise strand.place.error(f'{self.title} needs the argument "{name}"')


class _Return(NamedTuple):
    block: Block
    result: Spec | None
    scope: Scope
    context: Context
    given_context: Context
    link: Link | None

    async def resume(self, strand: Strand, value: Any) -> Any:
        if self.result:
            value = strand.derive(value, self._checked) if isinstance(value, Lazy) else self._checked(value)
        if self.given_context is not self.context:
            strand.context = self.context.plus(strand.context.messages(self.given_context.length))
        strand.scope, strand.link = self.scope, self.link
        return value

    def _checked(self, value: Any) -> Any:
        if self.result and (reason := self.result.mismatch(value)):
            raise self.block.at("spec").error(f"the function's result does not meet its spec: {reason}")
        return value


@runs(Function)
async def function(strand: Strand, block: Block, body: Function) -> Closure:
    return Closure(block, body, strand.scope, await spec_for(strand, body.result, block.at("spec")))


@runs(Call)
async def call(strand: Strand, block: Block, body: Call) -> Any:
    callee = await evaluate(strand, body.function)
    callee = callee.callee if isinstance(callee, Bound) else callee
    if not callable(callee):
        hint = f"write it as ${{ {callee} }}" if isinstance(callee, str) and callee in strand.scope else ""
        raise block.place.error(f'"call" takes a function, not {quoted(callee)}', hint)
    arguments = await evaluate(strand, body.arguments)
    if not isinstance(arguments, dict | None):
        raise block.at("args").error(f'"args" must be a mapping, not {quoted(arguments)}')
    if isinstance(callee, Closure):
        return callee.enter(strand, arguments or {})
    return strand.say(await call_function(strand, callee, (), arguments or {}))
