"""Deals recorded samples out to the particles of a run, without replacement and whatever the timing.

A row's replies are shuffled by the seed and dealt round the particles like cards. A particle that needs more than its
hand waits until all others have stopped or wait too, and is then given what they left.
"""

import asyncio
import dataclasses
import itertools
import random
import re
from collections.abc import Iterable
from pathlib import Path

from ppdl.basics.digests import digest
from ppdl.errors import PdlError, shorten
from ppdl.events.bus import Bus
from ppdl.events.types import FileUsed, Reply
from ppdl.models.calls.tokens import content_of, estimate_usage
from ppdl.models.offline.model_files import find_model_file
from ppdl.models.offline.sample_file import Row, Sample, plainly, read_samples
from ppdl.models.request import RECORDED, ModelError, Request, SetupError
from ppdl.models.services.thoughts import with_thoughts_apart


class _Deck:
    def __init__(self, row: Row, seed: int, hands: int) -> None:
        shuffled = random.Random(f"{seed}:{row.prompt}").sample(row.replies, len(row.replies))
        self._hands = [shuffled[hand::hands][::-1] for hand in range(min(hands, len(shuffled)))]

    def from_hand(self, particle: int) -> Sample | None:
        return self._hands[particle].pop() if particle < len(self._hands) and self._hands[particle] else None

    def left_over(self) -> Sample | None:
        fullest = max(self._hands, key=len, default=None)
        return fullest.pop(0) if fullest else None


class RecordedSamples:
    def __init__(self, bus: Bus, seed: int, particles: int) -> None:
        self._bus = bus
        self._seed = seed
        self._particles = particles
        self._found: dict[tuple[str, tuple[Path, ...]], Path] = {}
        self._files: dict[Path, tuple[Row, ...]] = {}
        self._decks: dict[Row, _Deck] = {}
        self._drawing: set[int] = set()
        self._waiting: list[tuple[int, _Deck, asyncio.Future[Sample | None]]] = []

    def expect(self, particles: Iterable[int]) -> None:
        """These are at work, so their hands stay theirs."""
        self._drawing.update(particles)

    def excuse(self, particle: int) -> None:
        self._drawing.discard(particle)
        self._deal_what_is_left()

    async def draw(self, request: Request, particle: int | None) -> Reply:
        """With no particle, for the run as a whole."""
        row = self._row_for(request)
        if row not in self._decks:
            self._decks[row] = _Deck(row, self._seed, self._particles)
        deck = self._decks[row]
        if particle is None:
            sample = deck.left_over()
        else:
            sample = deck.from_hand(particle) or await self._wait_for_one(deck, particle)
        if sample is None:
            raise ModelError(
                f"the recorded samples have run out: all {len(row.replies)} of {row.position.file}:{row.position.line} "
                "are drawn",
                "use fewer particles or calls, or add replies to that row",
            )
        usage = estimate_usage(request, sample.text)
        if sample.tokens is not None:
            usage = dataclasses.replace(usage, completion_tokens=sample.tokens)
        return with_thoughts_apart(Reply(sample.text, usage, model=request.model))

    async def _wait_for_one(self, deck: _Deck, particle: int) -> Sample | None:
        given: asyncio.Future[Sample | None] = asyncio.get_running_loop().create_future()
        self._waiting.append((particle, deck, given))
        self._deal_what_is_left()
        return await given

    def _deal_what_is_left(self) -> None:
        if len(self._waiting) < max(len(self._drawing), 1):
            return
        waiting = sorted((entry for entry in self._waiting if not entry[2].done()), key=lambda entry: entry[0])
        if self._drawing <= {particle for particle, _, _ in waiting}:
            self._waiting.clear()
            for _, deck, given in waiting:
                given.set_result(deck.left_over())

    def _row_for(self, request: Request) -> Row:
        path, rows = self._rows(request)
        last = plainly(content_of(request.messages[-1])) if request.messages else ""
        matching = list(itertools.islice((row for row in rows if row.prompt in last), 2))
        if len(matching) > 1:
            taken, other = (row.position.line for row in matching)
            self._bus.advise(
                f"two rows of {path}",
                f"The prompts in lines {taken} and {other} of {path.name} both match a call, so its recorded samples "
                f"may be those of another question. Line {taken} is used, as the longer or the first. Give each "
                "row a prompt that only its own calls contain.",
                code="recorded-samples",
            )
        if matching:
            return matching[0]
        shown = shorten(re.sub(r"\s+", " ", last).strip(), 80)
        raise ModelError(
            f'no prompt of the recorded samples in {path} occurs in the last message, "{shown}"',
            "a prompt must occur there to the letter, white space included",
        )

    def _rows(self, request: Request) -> tuple[Path, tuple[Row, ...]]:
        if (wanted := (request.model, request.folders)) not in self._found:
            self._found[wanted] = find_model_file(request, RECORDED, "the recorded samples", "*.jsonl")
            self._bus.emit(FileUsed, file=str(self._found[wanted]))
        path = self._found[wanted]
        if (file := path.resolve()) not in self._files:
            try:
                self._files[file] = read_samples(path)
            except PdlError as error:
                raise SetupError(error.problem.headline, error.problem.hint) from None
        return path, self._files[file]


def edition_of(reply: Reply) -> str:
    """The end of a call's key. Runs of other sizes deal otherwise, and must not take this sample for theirs."""
    return f"@{digest(ascii((reply.text, reply.reasoning, reply.usage.completion_tokens)), 6)}"
