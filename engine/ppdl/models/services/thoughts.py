"""Parts a model's thoughts from its answer, where the service has left them in one text."""

import dataclasses
import re

from ppdl.events.types import Reply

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
