"""The loop of a `model` block with tools. Each turn is a step of its own, so particles can be resampled between two."""

import json
from typing import Any, NamedTuple

from ppdl.events.types import Reply
from ppdl.language.syntax import Agency, Block, Model
from ppdl.machine.agents.calling import answer_calls
from ppdl.machine.agents.toolbox import Tool, tools_of
from ppdl.machine.blocks.loops import count_in
from ppdl.machine.gates import before_model_call, before_payment
from ppdl.machine.lazy import whole
from ppdl.machine.messages import messages_of
from ppdl.machine.model_calls import call_model
from ppdl.machine.state import Context
from ppdl.machine.strand import Strand

_MOST_TURNS = 20


async def begin_turns(strand: Strand, block: Block, body: Model, agency: Agency, prompt: Any) -> None:
    before_model_call(strand)
    before_payment(strand)
    limit = await count_in(strand, block, "maxTurns", agency.max_turns) if agency.max_turns else _MOST_TURNS
    if limit < 1:
        raise block.at("maxTurns").error(f'"maxTurns" must be at least 1, not {limit}')
    tools, outer = await tools_of(strand, agency.tools), None
    if not isinstance(prompt, Context):
        outer, strand.context = strand.context, Context().plus(messages_of(await whole(prompt), strand.role))
    strand.identity.has_tools = True
    strand.push(_Turn(block, body, agency.between, tools, limit, outer))


class _Turn(NamedTuple):
    block: Block
    body: Model
    between: Block | None
    tools: tuple[Tool, ...]
    limit: float
    outer: Context | None
    """The program's context, if the block has an `input` and so a conversation of its own."""
    number: int = 1

    async def resume(self, strand: Strand, value: Any) -> Any:
        strand.place = self.block.place
        schemas = [json.loads(tool.schema) for tool in self.tools]
        text = await call_model(strand, self.block, self.body, strand.context, schemas)
        reply: Reply = await text.job.result()
        if not reply.tool_calls:
            if self.outer:
                strand.context = self.outer.plus(strand.context.messages(strand.context.length - 1))
            return await whole(text)
        if self.number >= self.limit:
            turns = "1 turn" if self.limit == 1 else f"{self.limit} turns"
            raise self.block.at("maxTurns").error(f"the model still calls tools after {turns}", 'raise "maxTurns"')
        messages = await answer_calls(strand, self.tools, reply.tool_calls)
        strand.context = strand.context.plus(messages)
        strand.push(self._replace(number=self.number + 1))
        if self.between:
            strand.push(_Between(strand.context))
        return self.between

    def costly(self) -> bool:
        return True


class _Between(NamedTuple):
    context: Context

    async def resume(self, strand: Strand, value: Any) -> None:
        strand.context = self.context
