"""The parts of a reply that programs ask for: its fenced blocks, its boxes and its last number."""

import functools
import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from ppdl.basics.values import as_text

_NUMBER = re.compile(
    r"((?<![\w)])-[$€£]?)?((?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?|(?<![\w.])\.\d+)([eE][-+]?\d{1,3}\b)?"
)
# As a spreadsheet's cell may be, alone: 12,5 and 1.234,5 and 1 234. But 1,200 has a thousands comma.
_CONTINENTAL = re.compile(r"-?(\d+,(\d{1,2}|\d{4,})|0,\d+|\d{1,3}(\.\d{3})+,\d+|\d{1,3}( \d{3})+(,\d+)?)")
_OPENED_IN_A_LINE = re.compile(r"(?m)^([^`\n]*[^`\s>*+.)-][ \t]*|[^`\n]*[^\W\d][.)][ \t]*)(`{3,}\w+)[ \t]*$")
_CLOSED_IN_A_LINE = re.compile(r"(?m)^([^`\n]*[^`\s])(`{3,})[ \t]*$")
_IN_ONE_LINE = re.compile(r"```([^`\n]+)```")
_BOX = re.compile(r"\\(?:boxed|fbox)(?:\s*\{| +([^\s{$]+))")
# Models also indent a fence too far, or its code not as far as the list that it is in.
_RULES_LEFT_OUT = ((), ("code",), ("code", "list"))


class Fence(NamedTuple):
    code: str
    language: str
    first_line: int
    end_line: int
    """The one after its last. Both count from 0."""
    before: str = ""
    """What its first line says before it."""


def last_block(reply: str | None) -> str:
    """The text of a reply's last fenced block, even if the reply breaks off in it. Empty if there is none."""
    return next(reversed(fenced_blocks(reply)), "")


def fenced_blocks(reply: str | None) -> list[str]:
    blocks = [fence.code for fence in fences_in(reply or "")] or _IN_ONE_LINE.findall(reply or "")
    return [block.rstrip() + "\n" for block in blocks if block.strip()]


def fences_in(reply: str) -> list[Fence]:
    """Those that are not blank, as Markdown has them. One may also open after some words, or close after its code."""
    if "```" not in reply and "~~~" not in reply:
        return []
    lines: list[tuple[int, str]] = []
    for number, line in enumerate(reply.replace("\r\n", "\n").replace("\r", " ").split("\n")):
        glued = "```" in line and (_OPENED_IN_A_LINE.match(line) or _CLOSED_IN_A_LINE.match(line))
        lines += [(number, part) for part in (glued.groups() if glued else [line])]
    text = "\n".join(line for _, line in lines)
    for left_out in _RULES_LEFT_OUT:
        tokens = [token for token in _parser(left_out).parse(text) if token.type == "fence"]
        if tokens and tokens[0].content.strip():
            break
    return [_fence_of(token, lines) for token in tokens if token.content.strip()]


def _fence_of(token: Any, lines: list[tuple[int, str]]) -> Fence:
    first, end = token.map
    number = lines[first][0]
    before = lines[first - 1][1] if first and lines[first - 1][0] == number else ""
    return Fence(token.content, token.info.strip().lower(), number, lines[min(end, len(lines)) - 1][0] + 1, before)


@functools.cache
def _parser(left_out: tuple[str, ...]) -> Any:
    from markdown_it import MarkdownIt

    return MarkdownIt("commonmark").disable(["html_block", "inline", "reference", *left_out])


def last_number(value: Any) -> Decimal | None:
    """The last number in a text, whatever it is about, or None."""
    # In pieces, since normalising takes time quadratic in a run of combining marks.
    text = re.sub(r"(?s).{1,256}", lambda piece: unicodedata.normalize("NFKC", piece[0]), as_text(value))
    text = text.replace("−", "-").replace("{,}", ",")
    if _CONTINENTAL.fullmatch(text.strip()):
        text = re.sub(r"[. ]", "", text).replace(",", ".")
    if not (found := _NUMBER.findall(text)):
        return None
    sign, digits, exponent = found[-1]
    return Decimal(sign[:1] + digits.replace(",", "") + exponent)


def last_boxed(reply: str) -> str | None:
    """What the last \\boxed{…} holds."""
    start = reply.rfind("\\boxed{")
    return next((content for at, _, content in boxes_in(reply[start:]) if not at), None) if start >= 0 else None


def boxes_in(reply: str) -> Iterator[tuple[int, int, str]]:
    """Where each starts and ends, and what it holds. It stops at one that is never closed."""
    done = 0
    while box := _BOX.search(reply, done):
        done, depth = box.end(), 0 if box[1] else 1
        for brace in re.compile(r"\\.|[{}]").finditer(reply, done) if depth else ():
            depth += {"{": 1, "}": -1}.get(brace[0], 0)
            if not depth:
                done = brace.end()
                break
        if depth:
            return
        yield box.start(), done, box[1].rstrip(".") if box[1] else reply[box.end() : done - 1].strip()
