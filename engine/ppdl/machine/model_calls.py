"""Starts the call of a `model` block, and gives futures for what comes of it."""

import asyncio
import dataclasses
from collections.abc import Sequence
from functools import partial
from typing import Any

from ppdl.events.types import Reply
from ppdl.language.syntax import Block, Model
from ppdl.machine.expressions import evaluate
from ppdl.machine.gates import before_model_call
from ppdl.machine.lazy import Pending, whole
from ppdl.machine.messages import Growth, for_sending, message_of_reply, messages_of
from ppdl.machine.requests import request_for, with_messages
from ppdl.machine.specs import spec_for
from ppdl.machine.state import Context
from ppdl.machine.strand import Strand
from ppdl.models.request import Request
from ppdl.models.services.response import as_response

# A call may bring a few jobs with it: its parser, its message, the text that it is joined into.
_JOBS_PER_CALL = 4


async def call_model(strand: Strand, block: Block, body: Model, prompt: Any, tools: Sequence[Any] = ()) -> Pending:
    """The future of the reply's text. Its job gives the whole reply."""
    before_model_call(strand)
    request = await _request(strand, block, body)
    if tools and "tools" in request.parameters:
        raise block.at("tools").error('"tools" cannot stand both here and among the parameters')
    if tools:
        request = dataclasses.replace(request, parameters={**request.parameters, "tools": list(tools)})
    scratch = strand.runtime.scratch
    gateway, role, origin = strand.runtime.gateway, strand.role, strand.origin(block.label)
    growth = Growth() if body.continues else None

    async def ask() -> Reply:
        messages = prompt.messages() if isinstance(prompt, Context) else messages_of(await whole(prompt), role)
        sent = dataclasses.replace(request, messages=await for_sending(messages))
        if growth:
            growth.prefix = _prefix_of(sent, block)
            growth.thought = getattr(sent.messages[-1], "thought", "") if growth.prefix is not None else ""
            sent = dataclasses.replace(sent, thought=growth.thought)
        return await gateway.ask(with_messages(sent, sent.messages, scratch), origin)

    # A loop that never reads its replies must not run ahead without bound.
    while len(strand.jobs) >= strand.runtime.settings.workers * _JOBS_PER_CALL:
        await strand.jobs[0].result()
        strand.jobs.pop(0).release()
    job = strand.start(ask, block.place)
    if request.is_recorded:
        job.want()
        await asyncio.wait([job.task])  # so that a particle draws its samples in the program's order
    strand.add_message(Pending(job, growth or message_of_reply))
    as_own = partial(scratch.as_seen_from, strand.identity.folder)
    if body.response_name:
        strand.scope = strand.scope.plus(body.response_name, Pending(job, lambda reply: as_own(as_response(reply))))
    return Pending(job, lambda reply: as_own(reply.text))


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
    # Many servers let a model that is bound to a schema call no tool.
    if body.structured and not body.agency and block.parser and block.parser.name == "json":
        spec = await spec_for(strand, block.spec, block.at("spec"))
        if spec and spec.schema:
            return dataclasses.replace(request, schema=spec.schema)
    return request
