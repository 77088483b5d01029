"""The `model` block: it starts its call and gives a future at once."""

import asyncio
import dataclasses
from functools import partial
from typing import Any

from ppdl.events.types import Reply
from ppdl.language.syntax import Block, Model
from ppdl.machine.blocks.aside import aside
from ppdl.machine.expressions import evaluate
from ppdl.machine.gates import before_sample
from ppdl.machine.lazy import Pending, whole
from ppdl.machine.messages import Growth, for_sending, message_of_reply, messages_of
from ppdl.machine.requests import request_for
from ppdl.machine.state import Context
from ppdl.machine.stepper import runs
from ppdl.machine.strand import Strand
from ppdl.models.request import Request
from ppdl.models.services.response import as_response

# A call may bring a few jobs with it: its parser, its message, the text that it is joined into.
_JOBS_PER_CALL = 4


@runs(Model)
async def model(strand: Strand, block: Block, body: Model) -> Any:
    if body.input is None:
        return await _call(strand, block, body, strand.context)
    return aside(strand, block, body.input, partial(_call_with_input, block, body))


async def _call_with_input(block: Block, body: Model, strand: Strand, value: Any) -> Pending:
    return await _call(strand, block, body, strand.runtime.copy(value))


async def _call(strand: Strand, block: Block, body: Model, prompt: Any) -> Pending:
    if not strand.for_score:
        before_sample(strand)
    request = await _request(strand, block, body)
    gateway, role, origin = strand.runtime.gateway, strand.role, strand.origin(block.label)
    growth = Growth() if body.continues else None

    async def ask() -> Reply:
        messages = prompt.messages() if isinstance(prompt, Context) else messages_of(await whole(prompt), role)
        sent = dataclasses.replace(request, messages=await for_sending(messages))
        if growth:
            growth.prefix = _prefix_of(sent, block)
        return await gateway.ask(sent, origin)

    # A loop that never reads its replies must not run ahead without bound.
    while len(strand.jobs) >= strand.runtime.settings.workers * _JOBS_PER_CALL:
        await strand.jobs[0].result()
        strand.jobs.pop(0).release()
    job = strand.start(ask, block.place)
    if request.is_recorded:
        job.want()
        await asyncio.wait([job.task])  # so that a particle draws its samples in the program's order
    strand.add_message(Pending(job, growth or message_of_reply))
    if body.response_name:
        strand.scope = strand.scope.plus(body.response_name, Pending(job, as_response))
    return Pending(job, lambda reply: reply.text)


def _prefix_of(request: Request, block: Block) -> str | None:
    last = request.messages[-1] if request.prefix is not None else {"content": ""}
    if last.get("tool_calls") or not isinstance(last.get("content"), str):
        raise block.at("continue").error(
            "only plain text can be continued, and the last message has tool calls or parts"
        )
    return request.prefix


async def _request(strand: Strand, block: Block, body: Model) -> Request:
    name = strand.runtime.settings.model or await evaluate(strand, body.name)
    if body.platform == "openai" and isinstance(name, str):
        name = f"openai/{name}"
    request = await request_for(strand, name, await evaluate(strand, body.parameters), "model")
    if body.continues:
        request = dataclasses.replace(request, continues=True)
    if body.structured and block.spec and block.spec.schema and block.parser and block.parser.name == "json":
        return dataclasses.replace(request, schema=block.spec.schema)
    return request
