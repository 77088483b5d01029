"""Parts a model's thoughts from its answer, where the service has left them in one text."""

import dataclasses
import re

from ppdl.events.types import Reply

_OPEN, _CLOSE = "<think>\n", "</think>\n\n"
"""The usual marks, for a service that has taken them off."""
_OPENING = re.compile(r"\s*(<think(?:ing)?>|\[THINK\]|<\|channel\|>analysis<\|message\|>)")
# Each branch starts with a fixed character, which makes the search ten times as quick.
_CLOSING = re.compile(
    r"</think(?:ing)?>|\[/THINK\]|<\|(?:end\|><\|)?(?:start\|>assistant<\|)?channel\|>final<\|message\|>"
)


def parted(text: str) -> tuple[str, str]:
    """The thoughts and the answer. A thought that was never finished leaves no answer."""
    opening, closing = _OPENING.match(text), _CLOSING.search(text)
    if opening:
        thoughts = text[opening.end() : closing.start() if closing else None]
        return thoughts, text[closing.end() :].lstrip() if closing else ""
    # A chat template may have opened the thought in the prompt.
    if closing and not _is_only_mentioned(text, closing):
        return text[: closing.start()], text[closing.end() :].lstrip()
    return "", text


def _is_only_mentioned(text: str, closing: re.Match[str]) -> bool:
    before, after = text[: closing.start()], text[closing.end() :]
    is_quoted = before[-1:] in ("`", '"', "'") and after[:1] == before[-1:]
    return is_quoted or before.count("```") % 2 == 1 or bool(_OPENING.search(before))


def with_thoughts_apart(reply: Reply) -> Reply:
    """LiteLLM does some of this, but only for a reply that comes whole, and watching must not change a result."""
    if reply.reasoning:
        return dataclasses.replace(reply, text=reply.text.lstrip("\n"))
    thoughts, answer = parted(reply.text)
    return reply if answer == reply.text else dataclasses.replace(reply, reasoning=thoughts, text=answer)


def piece_with_thoughts_apart(piece: Reply, earlier: str, answer_so_far: str) -> Reply:
    """For a piece of a message. `earlier` is the thought that the pieces before it began, with its marks."""
    if not earlier:
        return piece if answer_so_far else _first_piece(piece)
    reasoning = (
        piece.reasoning.lstrip().removeprefix(parted(earlier)[0].strip())
        if _is_echoed(piece, earlier)
        else piece.reasoning
    )
    if not _CLOSING.search(earlier):
        raw = reasoning + (_CLOSE if piece.reasoning and piece.text else "") + piece.text
        answer = parted(earlier + raw)[1]
    else:
        # A server that looks for the closing mark only in the new text takes all of that for reasoning.
        raw = piece.text or (reasoning if reasoning.strip() else "")
        answer = raw if answer_so_far else raw.lstrip()
    thought = raw.removesuffix(answer)
    return dataclasses.replace(piece, text=answer, reasoning=_CLOSING.sub("", thought).rstrip(), thought=thought)


def _is_echoed(piece: Reply, earlier: str) -> bool:
    return bool(said := parted(earlier)[0].strip()) and piece.reasoning.lstrip().startswith(said)


def _first_piece(piece: Reply) -> Reply:
    apart = with_thoughts_apart(piece)
    if not piece.reasoning and _OPENING.match(piece.text):
        return dataclasses.replace(apart, thought=piece.text.removesuffix(apart.text))
    if not apart.reasoning:
        return apart
    is_open = not apart.text and piece.finish_reason in ("length", "stop_sequence") and not _CLOSING.search(piece.text)
    return dataclasses.replace(apart, thought=f"{_OPEN}{apart.reasoning}{'' if is_open else _CLOSE}")
