"""How text and numbers are written for people, on the screen and in plain output alike."""

import dataclasses
import math
import re
import sys
from collections.abc import Sequence
from typing import Any

from ppdl.basics.values import as_text
from ppdl.report import Answer

# C0 and C1 controls but for the line feed, marks that reorder text, and halves of surrogate pairs.
_UNSAFE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(value: Any) -> str:
    """A value as text that cannot steer a terminal."""
    return _UNSAFE.sub(_stand_in, as_text(value).replace("\r\n", "\n"))


def _stand_in(match: re.Match[str]) -> str:
    code = ord(match[0])
    if match[0] == "\t":
        return "    "
    return chr(0x2400 + code) if code < 0x20 else "\ufffd"


def one_line(value: Any) -> str:
    return " ".join(printable(value).split())


def in_rows(facts: Sequence[str], width: int) -> list[str]:
    """Joined by dots, and broken only between two of them."""
    rows: list[str] = []
    for fact in facts:
        if rows and len(longer := f"{rows[-1]} · {fact}") <= width:
            rows[-1] = longer
        else:
            rows.append(fact)
    return rows


def in_doubt(probability: float) -> float:
    """Floats round a very unequal contest to 0 and 1, which would read as certainty."""
    return min(max(probability, sys.float_info.min), math.nextafter(1, 0))


def doubted(found: Sequence[Answer]) -> list[Answer]:
    """With probabilities that read as certain only if they are."""
    if len(found) == 1:
        return list(found)
    return [dataclasses.replace(answer, probability=in_doubt(answer.probability)) for answer in found]


def percent(probability: float) -> str:
    """Rounding never turns a doubt into 100 %, or a chance into 0 %."""
    if probability in (0, 1):
        return f"{probability * 100:.0f} %"
    if probability > 0.9999:
        return ">99.99 %"
    if probability < 0.0001:
        return "<0.01 %"
    return f"{probability * 100:.2f} %"


def probability(answer: Answer) -> str:
    """With no more digits than its interval supports."""
    if not answer.interval:
        return percent(answer.probability)
    digits, share = _digits_of(answer.interval), 100 * answer.probability
    step = 10**-digits
    if 0 < share < step or 100 - step < share < 100 or (share == 100 and answer.probability < 1):
        return f"<{step:.{digits}f} %" if share < 50 else f">{100 - step:.{digits}f} %"
    return f"{share:.{0 if share in (0, 100) else digits}f} %"


def interval(answer: Answer) -> str:
    """Rounded outwards."""
    if not answer.interval:
        return ""
    digits = _digits_of(answer.interval)
    low, high = (round(end * 100 * 10**digits, 6) for end in answer.interval)
    return "–".join(f"{end / 10**digits:.{digits}f}" for end in (math.floor(low), math.ceil(high)))


def _digits_of(ends: Sequence[float]) -> int:
    width = ends[1] - ends[0]
    if width >= 0.02:
        return 0
    return 1 if width >= 0.002 else 2


def settled(chance: float | None) -> str:
    """Rounded down, and never certain."""
    return "" if chance is None else f"{min(math.floor(100 * chance), 99)} %"


def chance(right: float) -> str:
    """Of being right. A fit is never certain."""
    return f"{min(max(round(100 * right), 1), 99)} %"


def score(value: float) -> str:
    if math.isinf(value):
        return "-inf" if value < 0 else "inf"
    return f"{value + 0.0:.2f}" if abs(value) < 1e5 else f"{value:.2g}"


def amount(count: int) -> str:
    if count < 1000:
        return str(count)
    return f"{count / 1e3:.1f}k" if count < 999_950 else f"{count / 1e6:.2f}M"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def dollars(cost: float) -> str:
    if 0 < cost < 0.0001:
        return "<$0.0001"
    return f"${cost:.2f}" if cost >= 1 else f"${cost:.4f}"


def clock(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes}:{rest:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def markdown(text: str) -> str:
    """On one line, and safe in a table's cell."""
    return re.sub(r"([\\`*_\[\]<>|&~$!#])", r"\\\1", one_line(text))


def answer_name(number: int) -> str:
    """A, B, … Z, AA: what ties a column to its row in the distribution, however the rows are reordered."""
    rest, letter = divmod(number, 26)
    return (answer_name(rest - 1) if rest else "") + chr(ord("A") + letter)
