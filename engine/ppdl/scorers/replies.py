"""Finds the answer in a reply."""

import re
import unicodedata
from decimal import Decimal
from typing import Any

from ppdl.basics.values import as_text

_FENCED = re.compile(r"^[ \t]*(`{3,})[^`\n]*\n(.*?)(?:\1|\Z)|`{3}([^`\n]+)`{3}", re.MULTILINE | re.DOTALL)
_NUMBER = re.compile(
    r"((?<![\w)])-[$€£]?)?((?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?|(?<![\w.])\.\d+)([eE][-+]?\d{1,3}\b)?"
)
# As a spreadsheet's cell may be, alone: 12,5 and 1.234,5 and 1 234. But 1,200 has a thousands comma.
_CONTINENTAL = re.compile(r"-?(\d+,(\d{1,2}|\d{4,})|0,\d+|\d{1,3}(\.\d{3})+,\d+|\d{1,3}( \d{3})+(,\d+)?)")


def last_block(reply: str | None) -> str:
    """The last fenced block, also one that the reply breaks off in. Nothing if there is none."""
    return next(reversed(fenced_blocks(reply)), "")


def fenced_blocks(reply: str | None) -> list[str]:
    text = re.sub(r"(?m)^([^`\n]*[^`\s][ \t]*)(`{3,}\w+)$", r"\1\n\2", reply or "")
    blocks = [match[2] or match[3] or "" for match in _FENCED.finditer(text)]
    return [block.rstrip() + "\n" for block in blocks if block.strip()]


def last_number(value: Any) -> Decimal | None:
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
    _, found, rest = reply.rpartition("\\boxed{")
    depth = 1
    for brace in re.finditer(r"\\.|[{}]", rest if found else ""):
        depth += {"{": 1, "}": -1}.get(brace[0], 0)
        if not depth:
            return rest[: brace.start()].strip()
    return None
