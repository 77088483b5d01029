"""Finds a true-or-false verdict in a reply, and how sure the model was of it."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ppdl.events.types import Reply
from ppdl.models.judge.statements import WORD, WORDS, statement_in
from ppdl.models.services.thoughts import parted

VERY_UNLIKELY = -9999.0
"""What OpenAI writes in place of a very small logprob."""

Token = Mapping[str, Any]

_SPACES = str.maketrans("▁ĠĊ", "  \n")
_JSON_OPENING = re.compile(r'\s*(\{\s*"\w+"\s*:\s*"?)?')
# Logprobs are rounded, so a sum of 1 does not prove that nothing is left for other tokens.
_LEAST_LEFT_OVER = 1e-9


def stated_verdict(text: str, cut_off: bool = False) -> bool | None:
    statement = statement_in(parted(text)[1], cut_off)
    return statement.verdict if statement else None


def log_probabilities(tokens: Sequence[Token], answer: str, cut_off: bool = False) -> tuple[float, float] | None:
    """Those of true and of false, given that it is one of them. None if the tokens hold no verdict."""
    if (sides := log_masses(tokens, answer, cut_off)) is None:
        return None
    total = _log_sum(list(sides))
    return sides[0] - total, sides[1] - total


def log_masses(tokens: Sequence[Token], answer: str, cut_off: bool = False) -> tuple[float, float] | None:
    """Those of true and of false among all that the model might have written there."""
    place = _verdict_place(tokens, answer, cut_off)
    if place is None:
        return None
    token = tokens[place]
    listed = [(other["token"], other["logprob"]) for other in token.get("top_logprobs") or ()]
    if all(spelling != token["token"] for spelling, _ in listed):
        listed.append((token["token"], token["logprob"]))
    listed = [(spelling, float(logprob)) for spelling, logprob in listed if logprob is not None]  # a log spells -inf
    listed = [(spelling, logprob) for spelling, logprob in listed if logprob > VERY_UNLIKELY]
    sides = [[logprob for spelling, logprob in listed if _side(spelling) is side] for side in (True, False)]
    if not any(sides):
        return None
    left_over = max(1 - sum(math.exp(logprob) for _, logprob in listed), _LEAST_LEFT_OVER)
    unlisted = min(math.log(left_over), *(logprob for _, logprob in listed))
    true, false = (_log_sum(side) if side else unlisted for side in sides)
    return true, false


def score_cannot_vary(reply: Reply, parameters: Mapping[str, Any]) -> bool:
    """Nothing but the JSON around it was drawn before the verdict, so its logprobs follow from the question alone."""
    tokens = reply.logprobs or ()
    if (place := _verdict_place(tokens, reply.text, reply.finish_reason == "length")) is None:
        return False
    is_first = _JSON_OPENING.fullmatch(_spelt(tokens[:place])) and not reply.reasoning
    return bool(is_first) or parameters.get("temperature") == 0


def _spelt(tokens: Sequence[Token]) -> str:
    return "".join(token["token"] for token in tokens).translate(_SPACES)


def _verdict_place(tokens: Sequence[Token], text: str, cut_off: bool) -> int | None:
    answer, spelt = parted(text)[1], _spelt(tokens)
    if (statement := statement_in(answer, cut_off)) is None:
        return None
    # Tokens may not spell the text to the letter, so the verdict is found by counting words like it. Some services
    # list the tokens of the reasoning too, and then the count goes from the end.
    stated, listed = list(WORD.finditer(answer)), list(WORD.finditer(spelt))
    number = next(number for number, word in enumerate(stated) if word.start() == statement.start)
    place = number if answer.strip().startswith(spelt.strip()) else number + len(listed) - len(stated)
    if not 0 <= place < len(listed) or listed[place][0] != stated[number][0]:
        return None
    ends = itertools.accumulate(len(token["token"]) for token in tokens)
    return next(index for index, end in enumerate(ends) if end > listed[place].start())


def _side(spelling: str) -> bool | None:
    letters = re.sub(r"^[\W_Ġ]+|[\W_]+$", "", spelling).lower()
    if letters in WORDS:
        return WORDS[letters]
    # A tokenizer may split a spelling such as TRUE.
    return next((WORDS[word] for word in ("true", "false") if len(letters) > 1 and word.startswith(letters)), None)


def _log_sum(logs: list[float]) -> float:
    *others, largest = sorted(logs)
    return largest + math.log1p(sum(math.exp(other - largest) for other in others))
