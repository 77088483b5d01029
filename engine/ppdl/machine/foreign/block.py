"""The `agent` block. Its frame holds the replies so far, and the process is only a cache of where those lead."""

import asyncio
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ppdl.basics.values import as_text
from ppdl.endpoint.protocol import Asked, Refusal
from ppdl.errors import quoted
from ppdl.events.types import FileUsed, Reply
from ppdl.language.syntax import Agent, Block
from ppdl.machine.blocks.aside import aside
from ppdl.machine.blocks.factor import add_score, pause_with
from ppdl.machine.expressions import evaluate
from ppdl.machine.failures import failure_of
from ppdl.machine.foreign.launching import ending_of, sources_of, with_full_paths
from ppdl.machine.foreign.process import MOST_OUTPUT_BYTES, AgentProcess
from ppdl.machine.foreign.replay import Exchange
from ppdl.machine.foreign.standing import (
    Launch,
    Rounds,
    answer,
    as_sent,
    end_process,
    host_of,
    process_of,
    started,
)
from ppdl.machine.gates import before_effect, before_model_call, before_payment
from ppdl.machine.lazy import whole
from ppdl.machine.requests import request_for, with_messages
from ppdl.machine.state import Context
from ppdl.machine.stepper import Failed
from ppdl.machine.strand import Strand
from ppdl.models.request import ModelError, SetupError
from ppdl.models.services.failures import TooLong

_TOGETHER_SECONDS = 0.02


async def begin(strand: Strand, block: Block, body: Agent) -> Any:
    if body.input is None:
        return await _with_input(block, body, strand, "")
    return aside(strand, block, body.input, partial(_with_input, block, body))


async def _with_input(block: Block, body: Agent, strand: Strand, value: Any) -> None:
    before_model_call(strand)
    before_payment(strand)
    await before_effect(strand)
    runtime, scratch = strand.runtime, strand.runtime.scratch
    command = await evaluate(strand, body.command)
    if not isinstance(command, list) or not command:
        hint = f"write it as [{', '.join(command.split())}]" if isinstance(command, str) else ""
        raise block.place.error(f'"agent" takes a command as a list, not {quoted(command)}', hint)
    text, folder = as_text(await whole(value)), strand.identity.folder
    first_folder = scratch.new_folder(like=folder) if folder and not strand.nesting else ""
    command = with_full_paths(
        list(map(as_text, command)), strand.folder, [*runtime.library.folders(block.place), Path()]
    )
    if scratch.workspace:  # such as the Python of an activated .venv, whose scripts would import the original
        command[0] = scratch.workspace.imports.place_in(strand.folder, command[0])
    _announce_files(strand, scratch.as_sent(command))
    strand.identity.has_tools = True
    launch = Launch(block, body, scratch.as_sent(command), scratch.as_sent(text), first_folder)
    strand.push(_Running(launch, Rounds(None, ())))
    await started(strand, launch, is_first=True)


def _announce_files(strand: Strand, command: list[str]) -> None:
    runtime = strand.runtime
    if tuple(command) in runtime.agent_commands:
        return
    runtime.agent_commands.add(tuple(command))
    workspace = runtime.scratch.workspace
    for file in sources_of(command, workspace.original if workspace else None):
        runtime.bus.emit(FileUsed, file=str(file))


class _Running(NamedTuple):
    launch: Launch
    rounds: Rounds
    counted: int = 0
    """How many of the agent's own factors are in the score."""
    pending: Rounds | None = None
    """Its last round holds the requests that wait for a reply."""
    judged: int = 0
    """For how many of those `between` has run."""

    def costly(self) -> bool:
        return True

    def catches(self, error: Exception) -> bool:
        return True  # so that the process ends with the block

    async def resume(self, strand: Strand, value: Any) -> Any:
        strand.place = self.launch.block.place
        if type(value) is Failed:
            strand.is_between = False
            end_process(strand, self.launch)
            raise value.error
        try:
            if self.pending is None:
                return await self._listen(strand)
            if self.launch.body.between and self.rounds.before and self.judged < len(self.pending.last):
                return self._judge(strand, self.pending.last[self.judged].asked, self.launch.body.between)
            return await self._ask(strand, self.pending.last)
        except (Exception, asyncio.CancelledError):
            end_process(strand, self.launch)
            raise

    async def _listen(self, strand: Strand) -> Any:
        """Until the agent scores itself, asks, or ends."""
        process = await process_of(strand, self.launch, self.pending or self.rounds)
        while not process.requests and len(process.factors) <= self.counted and process.status is None:
            await process.wait_for_news()
        _warn_of_refusals(strand, process)
        if len(process.factors) > self.counted:
            strand.push(self._replace(counted=self.counted + 1))
            if strand.runtime.scoring:
                await before_effect(strand)
                score, note = process.factors[self.counted]
                add_score(strand, score, strand.place, "the agent's own", note)
            return pause_with(strand, None)
        if process.status is not None:
            return self._result(strand, process)
        if not self.rounds.before and strand.runtime.settings.share_prompts != "off":
            await host_of(strand).wait_for_first_requests()
        if self.launch.body.between and self.rounds.before:  # so that timing does not decide which requests it sees
            await asyncio.sleep(_TOGETHER_SECONDS)
        process.held, process.requests = process.requests, []
        if len(process.held) > 1:
            process.held.sort(key=lambda incoming: repr(as_sent(strand.runtime.scratch, incoming.asked)))
        pending = tuple(Exchange(self._kept(strand, incoming.asked)) for incoming in process.held)
        strand.push(self._replace(pending=Rounds(self.rounds, pending), judged=0))
        return None

    def _kept(self, strand: Strand, asked: Asked) -> Asked:
        """Each request repeats the one before, and is to take memory only for what is new."""
        asked = as_sent(strand.runtime.scratch, asked)
        known = self.rounds.last[0].asked if self.rounds.last else asked
        repeated = [old if old == new else new for old, new in zip(known.messages, asked.messages, strict=False)]
        parameters = known.parameters if known.parameters == asked.parameters else asked.parameters
        return Asked(asked.provider, asked.model, (*repeated, *asked.messages[len(repeated) :]), parameters)

    def _judge(self, strand: Strand, asked: Asked, between: Block) -> Block:
        strand.push(self._replace(judged=self.judged + 1))
        strand.push(_Between(strand.context, strand.is_between))
        strand.context, strand.is_between = Context().plus(asked.messages), True
        return between

    async def _ask(self, strand: Strand, pending: tuple[Exchange, ...]) -> None:
        """A copy's process starts and catches up while its model is at work."""
        before_model_call(strand)
        before_payment(strand)
        asked = [exchange.asked for exchange in pending]
        calls = [strand.spawn(_outcome_of(strand, self.launch.block, each)) for each in asked]
        try:
            process = await process_of(strand, self.launch, self.pending or self.rounds)
            for call in calls:
                call.add_done_callback(lambda _: process.news.set())
            while not all(call.done() for call in calls):
                for incoming in process.requests:  # it has not waited for a reply, so this is of the same round
                    asked.append(self._kept(strand, incoming.asked))
                    calls.append(strand.spawn(_outcome_of(strand, self.launch.block, asked[-1])))
                    calls[-1].add_done_callback(lambda _: process.news.set())
                process.held, process.requests = [*process.held, *process.requests], []
                await process.wait_for_news()
            outcomes = [call.result() for call in calls]
        finally:
            for call in calls:
                call.cancel()
        for incoming, outcome in zip(process.held, outcomes, strict=True):
            answer(strand, incoming, outcome)
        process.held = []
        rounds = Rounds(self.rounds, tuple(map(Exchange, asked, outcomes)))
        strand.push(self._replace(rounds=rounds, pending=None))

    def _result(self, strand: Strand, process: AgentProcess) -> str:
        place, scratch = self.launch.block.place, strand.runtime.scratch
        end_process(strand, self.launch)
        if process.status:
            said = ending_of(scratch.as_sent(process.error_output))
            message = f"the agent ended with exit status {process.status}{f': {said}' if said else ''}"
            for refusal in (each.outcome for each in self.rounds.last if isinstance(each.outcome, Refusal)):
                raise failure_of(ModelError(f"{refusal}. Then {message}"), place, strand.link)
            raise place.error(message)
        if process.error_output:
            strand.output("stderr", process.error_output)
        if process.is_output_cut:
            size = f"{MOST_OUTPUT_BYTES // 2**20} MB"
            advice = f"{place.position}: the agent printed more than {size}, so its result lacks the middle of that."
            strand.runtime.bus.advise(f"long output at {place.position}", advice, code="incomplete")
        if not self.rounds.before:
            strand.runtime.has_own_draws = True
            strand.runtime.bus.advise(f"no call at {place.position}", f"{place.position}: {_NO_CALL}", code="agent")
        return str(strand.say(process.output))


_NO_CALL = (
    "the agent made no call through ppdl. If it called a model, that was neither counted nor capped: it must follow "
    "OPENAI_BASE_URL or ANTHROPIC_BASE_URL."
)


class _Between(NamedTuple):
    context: Context
    was_between: bool

    async def resume(self, strand: Strand, value: Any) -> None:
        strand.context, strand.is_between = self.context, self.was_between


async def _outcome_of(strand: Strand, block: Block, asked: Asked) -> Reply | Refusal:
    """A failure that is the request's own goes to the agent, which may know what to do about it."""
    runtime = strand.runtime
    request = await request_for(strand, f"{asked.provider}/{asked.model}", asked.parameters, "model")
    try:
        return await runtime.gateway.ask(
            with_messages(request, asked.messages, runtime.scratch), strand.origin(block.label)
        )
    except SetupError:
        raise
    except ModelError as error:
        runtime.bus.advise(
            "agent's call", f"{block.place.position}: a call failed, and the agent was told: {error}", code="agent"
        )
        return Refusal(str(error), code="context_length_exceeded" if isinstance(error, TooLong) else None)


def _warn_of_refusals(strand: Strand, process: AgentProcess) -> None:
    while process.refusals:
        refusal = process.refusals.pop()
        strand.runtime.bus.advise(
            f"refused {refusal}", f"{strand.place.position}: the agent was told that {refusal}.", code="agent"
        )
