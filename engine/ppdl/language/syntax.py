"""The syntax tree: a `Block` has the fields that all blocks share, and a body of one kind."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, dataclass_transform

from ppdl.language.expressions import Expression, ListOf, MappingOf, Template
from ppdl.language.formula import Formula
from ppdl.language.parsers.readers import Parser
from ppdl.language.source import Place
from ppdl.language.specs import Spec


@dataclass_transform(frozen_default=True)
class Syntax:
    """Subclasses are frozen dataclasses that compare by identity."""

    def __init_subclass__(cls) -> None:
        cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would take the time to write one
        dataclass(frozen=True, eq=False, repr=False)(cls)


class SpecSource(Syntax):
    """A `spec` that is known only in a run."""

    value: Expression
    is_file: bool
    """The value names a file with the type. Otherwise it is the type."""


class Join(Syntax):
    form: str
    separator: str = ""
    reducer: Expression | None = None


class Series(Syntax):
    """`text`, `lastOf`, `array`, `sequence` and `object`."""

    items: tuple["Block", ...]
    join: Join
    keys: tuple[Any, ...] | None = None


class Data(Syntax):
    value: Expression


class Get(Syntax):
    name: str


class ToolEntry(Syntax):
    """One item of `tools`: it has the field `tool`, or `mcp`."""

    fields: dict[str, Expression]
    place: Place


class Agency(Syntax):
    """What makes a `model` block a loop."""

    tools: tuple[ToolEntry, ...]
    max_turns: Expression | None
    between: "Block | None"


class Model(Syntax):
    name: Expression
    input: "Block | None"
    parameters: Expression | None
    response_name: str | None
    structured: bool
    platform: str
    continues: bool = False
    agency: Agency | None = None


class Code(Syntax):
    language: str
    text: "Block"
    scope: Expression | None
    parameters: Expression | None
    pure: bool = False
    """The program states that it changes nothing."""
    draws: bool | None = None
    """Whether it draws a sample, if the program says."""
    deferred: bool = False


class Command(Syntax):
    arguments: Expression
    draws: bool | None = None
    deferred: bool = False


class Agent(Syntax):
    command: Expression
    input: "Block | None"
    between: "Block | None"


class Check(Syntax):
    command: Expression


class Content(Syntax):
    content: "Block"
    fields: dict[str, Expression]


class Read(Syntax):
    file: Expression
    message: Expression | None
    multiline: bool


class Include(Syntax):
    file: str


class Import(Syntax):
    file: str


class Function(Syntax):
    parameters: dict[str, Spec]
    body: "Block"
    result: Spec | SpecSource | None
    description: str | None


class Call(Syntax):
    function: Expression
    arguments: Expression | None


class If(Syntax):
    condition: Expression
    then: "Block"
    otherwise: "Block | None"


class Pattern(Syntax):
    form: str
    value: Any = None
    """A constant, a tuple of patterns, or a dict of them."""
    name: str | None = None


class Case(Syntax):
    pattern: Pattern
    condition: Expression | None
    then: "Block"


class Match(Syntax):
    subject: Expression
    cases: tuple[Case, ...]


class Iteration(Syntax):
    body: "Block"
    lists: dict[str, Expression]
    index: str | None
    limit: Expression | None
    join: Join


class Repeat(Iteration):
    while_: Expression | None
    until: Expression | None


class Map(Iteration):
    workers: Expression | None


class Aggregator(Syntax):
    file: dict[str, Expression] | None
    """None stands for the context."""


class Factor(Syntax):
    score: Expression
    resample: bool
    label: str
    note: Expression | None = None


class Once(Syntax):
    """Stands around a block that has `once: true`, and takes over its `def` and `contribute`."""

    body: "Block"


class Empty(Syntax):
    pass


class Contribution(Syntax):
    target: str
    value: Expression | None
    place: Place


class Expectation(Syntax):
    expect: Expression
    feedback: Expression | None


class Block(Syntax):
    body: Syntax
    kind: str
    place: Place
    """Of the keyword that gives the block its kind."""
    fields: dict[str, Place]
    costly: bool
    """Whether it holds a model call, code, a call or a factor: work that a resampling before it could steer."""
    defs: tuple[tuple[str, "Block"], ...] = ()
    role: str | None = None
    independent: bool = False
    parser: Parser | None = None
    spec: Spec | SpecSource | None = None
    expectations: tuple[Expectation, ...] = ()
    retry: dict[str, Expression] | None = None
    trace_errors: bool = False
    fallback: "Block | None" = None
    name: str | None = None
    contribute: tuple[Contribution, ...] | None = None
    label: str = ""
    """The name under which the result ends up, by `def` or in `defs`."""
    volatile: tuple[str, ...] = ()

    @cached_property
    def is_bare(self) -> bool:
        """It has none of the fields that all blocks may have, so its body is all there is to run."""
        checks = self.parser or self.spec or self.fallback or self.expectations or self.retry is not None
        return not (self.defs or self.role or self.name or self.contribute is not None or self.volatile or checks)

    def at(self, field: str) -> Place:
        return self.fields.get(field, self.place)


def blocks_in(block: Block) -> Iterator[Block]:
    yield block
    for part in parts_of(block):
        if isinstance(part, Block):
            yield from blocks_in(part)


def names_read_in(block: Block) -> set[str]:
    """By its expressions."""
    return {name for inner in blocks_in(block) for part in parts_of(inner) for name in getattr(part, "names", ())}


def names_defined_by(block: Block) -> list[str]:
    names: list[str | None] = [block.name, *(name for name, _ in block.defs)]
    match block.body:
        case Model(response_name=name):
            names.append(name)
        case Function(parameters=parameters):
            names += parameters
        case Iteration(lists=lists, index=index):
            names += [*lists, index]
        case Match(cases=cases):
            patterns = [case.pattern for case in cases]
            for pattern in patterns:
                names.append(pattern.name)
                if pattern.form in ("anyOf", "array", "object"):
                    patterns += pattern.value.values() if pattern.form == "object" else pattern.value
    return [name for name in names if name]


def parts_of(node: Syntax) -> Iterator[Block | Formula]:
    """The blocks and formulas nearest below a node."""
    pending = [*vars(node).values()][::-1]
    while pending:
        part = pending.pop()
        if isinstance(part, Block | Formula):
            yield part
        elif isinstance(part, tuple | dict):
            pending += [*(part.values() if isinstance(part, dict) else part)][::-1]
        elif isinstance(part, Syntax):
            pending += [*vars(part).values()][::-1]
        elif isinstance(part, ListOf | MappingOf):
            pending.append(part.items)
        elif isinstance(part, Template):
            pending.append(part.pieces)
