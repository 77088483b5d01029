"""Gives a particle the process of its agent: the one that it has, or a fresh one that has caught up."""

import asyncio
import dataclasses
from functools import partial

from ppdl.basics.places import Places
from ppdl.endpoint.protocol import Asked, Refusal
from ppdl.events.types import Reply
from ppdl.language.syntax import Agent, Block
from ppdl.machine.copies.scratch import Scratch
from ppdl.machine.foreign.hosting import Host
from ppdl.machine.foreign.launching import ending_of
from ppdl.machine.foreign.process import AgentProcess, Incoming
from ppdl.machine.foreign.replay import Exchange, Replay, Strayed
from ppdl.machine.strand import Strand

_SAME_PATH = (
    "given the same replies and files it must send the same requests: seed its random numbers, or use --algo is"
)


class Rounds:
    """The exchanges so far, which copies share, linked from the last round of calls that were open together."""

    __slots__ = ("before", "last")

    def __init__(self, before: "Rounds | None", last: tuple[Exchange, ...]) -> None:
        self.before, self.last = before, last

    def in_order(self) -> list[tuple[Exchange, ...]]:
        rounds, link = [], self
        while link.before:
            rounds.append(link.last)
            link = link.before
        return rounds[::-1]


class Launch:
    """One entry into the block, which a particle's copies have in common."""

    __slots__ = ("block", "body", "command", "first_folder", "text")

    def __init__(self, block: Block, body: Agent, command: list[str], text: str, first_folder: str) -> None:
        """`command` and `text` have the fixed path. `first_folder` is a copy of the folder, unless that was new."""
        self.block, self.body, self.command, self.text, self.first_folder = block, body, command, text, first_folder


async def process_of(strand: Strand, launch: Launch, rounds: Rounds) -> AgentProcess:
    """The particle's own, which a copy does not have, nor one that gave way at a resampling."""
    process = strand.identity.agents.get(launch)
    if process and not process.is_stopped:
        return process
    if process and process.gone:
        await asyncio.wait([process.gone])
    process, place = await started(strand, launch, is_first=False), launch.block.place

    def warn(difference: str) -> None:
        advice = f"{place.position}: a copy of the agent sent other text than its ancestor, and goes on: {difference}."
        strand.runtime.bus.advise(f"replay at {place.position}", advice, code="agent")

    replay = Replay(process, partial(as_sent, strand.runtime.scratch), partial(answer, strand), warn)
    try:
        await replay.through(rounds.in_order())
    except Strayed as reason:
        said = ending_of(process.error_output)
        hint = f"it last wrote: {said}" if process.status and said else _SAME_PATH
        raise place.error(f"a copy of the agent took another path than its ancestor: {reason}", hint) from None
    return process


def host_of(strand: Strand) -> Host:
    runtime = strand.runtime
    if runtime.agent_host is None:
        capacity = runtime.gateway.capacity
        capacity.agents = capacity.agents or Places(runtime.settings.agents)
        runtime.agent_host = Host(capacity.agents, runtime.scratch, runtime.settings.needs_sandbox)
    return runtime.agent_host


async def started(strand: Strand, launch: Launch, is_first: bool) -> AgentProcess:
    host, scratch = host_of(strand), strand.runtime.scratch
    process = strand.identity.agents[launch] = await host.new_process(strand.identity.position)
    try:
        if not strand.is_between:  # else it would wait for the place of the very agent that waits for it
            await host.places.take(process)
        if not is_first:
            scratch.start_over(strand.folder, like=launch.first_folder)
        command, text = scratch.as_seen_from(strand.folder, (launch.command, launch.text))
        process.start(command, text, strand.folder, host.socket_file)
    except BaseException:
        process.stop()
        raise
    return process


def end_process(strand: Strand, launch: Launch) -> None:
    if process := strand.identity.agents.pop(launch, None):
        process.stop()


def as_sent(scratch: Scratch, asked: Asked) -> Asked:
    return Asked(asked.provider, asked.model, *scratch.as_sent((asked.messages, asked.parameters)))


def answer(strand: Strand, incoming: Incoming, outcome: Reply | Refusal) -> None:
    if isinstance(outcome, Reply):
        text, calls = strand.runtime.scratch.as_seen_from(strand.folder, (outcome.text, outcome.tool_calls))
        outcome = dataclasses.replace(outcome, text=text, tool_calls=calls)
    incoming.answer.set_result(outcome)
