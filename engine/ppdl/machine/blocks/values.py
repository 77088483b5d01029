"""Blocks that give a value as it stands: `data`, `get`, `content`, and a block with only `defs`."""

from typing import Any, NamedTuple

import jinja2

from ppdl.language.syntax import Block, Content, Data, Empty, Get
from ppdl.machine.copies.large_data import Uncopied
from ppdl.machine.expressions import Reader, evaluate, evaluate_all, undefined
from ppdl.machine.lazy import Later, Lazy, gathered
from ppdl.machine.messages import OneMessage
from ppdl.machine.state import Context
from ppdl.machine.stepper import runs
from ppdl.machine.strand import Strand


@runs(Data)
async def data(strand: Strand, block: Block, body: Data) -> Any:
    return strand.say(await evaluate(strand, body.value))


@runs(Get)
async def get(strand: Strand, block: Block, body: Get) -> Any:
    value = Reader(strand).lookup(body.name)
    if isinstance(value, jinja2.Undefined):
        raise undefined(strand, body.name, block.place)
    return strand.say(await value.whole() if isinstance(value, Later | Uncopied) else value)


@runs(Empty)
async def empty(strand: Strand, block: Block, body: Empty) -> str:
    return ""


@runs(Content)
async def content(strand: Strand, block: Block, body: Content) -> Block:
    strand.push(_Message(body, strand.context))
    return body.content


class _Message(NamedTuple):
    body: Content
    context: Context

    async def resume(self, strand: Strand, value: Any) -> Any:
        strand.context = self.context
        message = gathered(OneMessage(role=strand.role, content=value, **await evaluate_all(strand, self.body.fields)))
        strand.add_message(
            strand.derive(message, dict) if isinstance(message, Lazy) else strand.runtime.copy(dict(message))
        )
        return message
