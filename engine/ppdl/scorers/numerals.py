"""Reads a number whole: with its sign, its exponent and its scale word, or as a time of day."""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from ppdl.basics.values import as_text
from ppdl.scorers.answers.kind import DOUBT, Kind, Mention
from ppdl.scorers.answers.reader import final_answer
from ppdl.scorers.answers.statements import are_joined

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_TIDYING = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"<<[^<>]*>>|(?<=[^\W\d])\[\d+\]|(?<=[.!])\[\d+\]", ""),  # a calculator's note, a citation
        (r"(?i)^\W*step \d+\W", ""),
        (r"[−–‐‑]", "-"),
        (r"\{,\}|,\\!", ","),
        (r"(?<=\d)(?:\\[,; ]|['’])(?=\d{3}(?!\d))", ""),
        (r"\\(?:text\w*|math\w+|mbox)\s*\{([^{}]*)\}", r" \1"),
        (r"\\[dt]?frac\s*(?:\{\s*(-?[\d.,]+)\s*\}|(\d))\s*(?:\{\s*([\d.,]+)\s*\}|(\d))", r" \1\2/\3\4"),
        (r"\\(?:times|cdot)|[·⋅]", "×"),
        (r"\\approx|≈", "="),
        (r"\\left|\\right|\\displaystyle|\\[!,;()\[\] ]|\\(?=[$%])|\^\{?\\circ\}?", " "),
        (r"(?i)\b(?:minus|negative) +(?=[$€£]?\d)(?<![\d)] minus )", "-"),
        (r"(?<![\w)] )(?<![\w)])- +(?=[$€£]|[\d.,]+/)", "-"),
        (r"(?<=[^\W\d]) *[\^_]\{?-?\d+\}?", ""),  # m^2, x_1
        (r"(?<=\d) ?\*\* ?(?=-?\d)", "^"),
        (r"\^\((-?\d+)\)", r"^{\1}"),
        ("⁄", "/"),
    )
]
_POWERS = {"hundred": 2, "thousand k": 3, "万": 4, "lakh": 5, "million m": 6, "crore": 7, "亿": 8, "billion bn b": 9}
_SCALES = {word: 10**power for words, power in _POWERS.items() for word in words.split()}
_SCALES |= {"dozen": 12, "trillion": 10**12}
_SCALE = r"(?: ?-?(?i:dozen|hundred|thousand|lakh|million|crore|billion|bn|trillion)s?\b|[kMB]\b|[万亿])"
_SMALL = (
    *("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve"),
    *("thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen", "twenty"),
)
_PLAIN = (
    r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d{1,2}(?:,\d\d)+,\d{3}|\d{1,3}(?: \d{3})+(?![\d/])|\d+)(?:\.\d+)?|(?<![\w.])\.\d+"
)
_NUMBER = re.compile(
    r"(?P<date>\d+(?P<mark>[-./])\d+(?P=mark)\d+(?:(?P=mark)\d+)*)"
    r"|(?P<clock>\d+(?::\d+)+(?:\.\d+)?|\d\d?(?= ?(?i:[ap]\.?m)\b))(?: ?(?P<half>(?i:[ap]))\.?(?i:m)\b)?"
    rf"|(?P<sign>(?<![\w)%])-[$€£]? ?(?<!- ))?(?:(?P<whole>\d+) +(?=\d+/\d))?(?P<digits>{_PLAIN})"
    rf"(?: ?/ ?(?P<under>{_PLAIN})|(?:[eE]| *[×x*] *10 ?\^ ?)\{{?(?P<exponent>[-+]?\d{{1,3}})(?!\d)\}}?"
    rf"|\^\{{?(?P<power>-?\d{{1,3}})(?![\d./])\}}?)?(?P<scales>{_SCALE}*)"
)
# A number beside one of these is only a part of the value.
_PART_BEFORE = re.compile(
    r"(?:√|∛|\\?sqrt|\\?log|\\?ln|\\?sin|\\?cos|\\?tan|\^|±|\\pm|[<>≤≥]|\\[lg]eq?|[π/]|\\pi|\\?frac\{.*)[\s({\[]*$"
)
_PART_AFTER = re.compile(
    r"[ )}]*[*×/]? *(?:√|∛|\\?sqrt|\\?pi\b|π|\^|\\?ln\b|\\?log\b|\\overline|\\[dt]?frac)"
    r"|[ixyzne]\b|\.\.\.|…|\.\\|_| and \w+ (?:half|third|quarter)"
)
# As a spreadsheet's cell may be, alone: 12,5 and 1.234,5 and 1 234. But 1,200 has a thousands comma.
_CONTINENTAL = re.compile(
    r"[$€£]? ?(-?(?:\d+,(?:\d{1,2}|\d{4,})|0,\d+|\d{1,3}(?:\.\d{3})+,\d+|\d{1,3}(?: \d{3})+(?:,\d+)?))( ?[^\d,]{0,12})"
)
_AROUND = r"""[\s*_`"'$€£¥₹%°()\[\].!]*"""
_CIRCUMSTANCE = re.compile(
    r"[^\d=+*/×-]*?(?:[^\W\d]\W+(?:in|on|at|over|from|with|per|by)"
    r"|\b(?:for|after|when|during|every|across|within|to [a-z]{2,}))"
    r"\b[^\d=]*"
)
_PREDICATE = re.compile(
    r"(?i)\b(?:is|are|was|were|be|equals?|ha[sd]|have|gets?|gives?|makes?|costs?|needs?)\b:?[\s*$€£]*$"
)
_UNIT_OF_TIME = re.compile(r" (?:second|minute|hour|day|week|month|year)s?\b")
_LARGEST_FACTORIAL = 20


class Clock(NamedTuple):
    """A time, or a ratio."""

    parts: tuple[Fraction, ...]
    half: str = ""
    """"a" or "p"."""

    def __str__(self) -> str:
        first, *others = map(written, self.parts)
        return ":".join([first, *(part.zfill(2) for part in others)]) + (f" {self.half}m" if self.half else "")


Number = Fraction | Clock


class _Numbers(Kind):
    names = "answer|result|solution|total"

    def tidy(self, text: str) -> str:
        text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda run: f"^{{{run[0].translate(_SUPERSCRIPTS)}}}", text)
        text = re.sub("[₀-₉]+", "_", re.sub("(?=[¼-¾⅐-⅞])", " ", text))
        text = unicodedata.normalize("NFKC", text).replace("٫", ".").replace("٬", ",")
        for pattern, replacement in _TIDYING:
            text = pattern.sub(replacement, text)
        cell = _CONTINENTAL.fullmatch(text.strip())
        return re.sub(r"[. ]", "", cell[1]).replace(",", ".") + cell[2] if cell else text

    def whole(self, text: str) -> Any:
        if (word := text.strip(" *_.").lower()) in _SMALL:
            return Fraction(_SMALL.index(word))
        mentions = self.mentions(text, True)
        if len(mentions) != 1:
            return None
        around = text[: mentions[0].start] + text[mentions[0].end :]
        return mentions[0].value if re.fullmatch(_AROUND, around) else None

    def mentions(self, clause: str, is_marked: bool) -> list[Mention]:
        """Digits that hang on a word, as in m2 or CO2, count only if there are no others."""
        found = list(_NUMBER.finditer(clause))
        free = [each for each in found if not re.match(r"[A-Za-z]", clause[max(each.start() - 1, 0) : each.start()])]
        return [Mention(_value_of(each, clause), *each.span()) for each in free or (found if is_marked else [])]

    def among(self, clause: str, mentions: list[Mention]) -> Any:
        """What an equation comes to, the one in bold, "18 dollars for 9 eggs", or "in 9 days she has 18"."""
        results = [each for each in mentions if each.start > clause.rfind("=")]
        bold = [each for each in results if clause.count("**", 0, each.start) % 2]
        first, *others = bold or results or [Mention(DOUBT, 0, 0)]
        if not others:
            return first.value
        second, last = others[0], others[-1]
        if _PREDICATE.search(clause[[first, *others][-2].end : last.start]):
            return DOUBT if _PREDICATE.search(clause[: first.start]) else last.value
        gap = clause[first.end : second.start]
        is_a_time = gap.strip() in ("in", "over", "on") and _UNIT_OF_TIME.match(clause, second.end)
        return (
            first.value
            if (is_a_time or _CIRCUMSTANCE.fullmatch(gap)) and not are_joined(clause, first, second)
            else DOUBT
        )


NUMBERS = _Numbers()


def number_or_clock_in(value: Any) -> Number | None:
    if isinstance(value, bool):
        return None
    found: Number | None = Fraction(value) if isinstance(value, int) else final_answer(value, NUMBERS)
    return found


def number_in(value: Any, for_sure: bool = False) -> Fraction | None:
    """The number that a reply gives as its answer. With `for_sure`, not one that merely comes last among several."""
    found = number_or_clock_in(value)
    if for_sure and isinstance(value, str) and not re.search(r"(?i)####|\\boxed|answer|=", value):
        found = found if len(NUMBERS.mentions(NUMBERS.tidy(as_text(value)), True)) <= 1 else None
    return found if isinstance(found, Fraction) else None


def written(number: Number) -> str:
    if isinstance(number, Clock):
        return str(number)
    if max(number.numerator.bit_length(), number.denominator.bit_length()) > 4000:
        return f"{Decimal(number.numerator) / Decimal(number.denominator):.12g}"
    decimal = Decimal(number.numerator) / Decimal(number.denominator)
    return f"{decimal:g}" if number.denominator > 1 and Fraction(decimal) == number else str(number)


def _value_of(number: re.Match[str], clause: str) -> Any:
    before, after = clause[max(number.start() - 30, 0) : number.start()], clause[number.end() :]
    if number["date"] or _PART_BEFORE.search(before) or _PART_AFTER.match(after):
        return DOUBT
    try:
        if number["clock"]:
            parts = [Fraction(part) for part in number["clock"].split(":")]
            return Clock((*parts, Fraction(0))[: max(len(parts), 2)], (number["half"] or "").lower())
        value = _fraction(number["digits"]) / _fraction(number["under"] or "1")
        value = value ** int(number["power"] or 1) * Fraction(10) ** int(number["exponent"] or 0)
        value += int(number["whole"] or 0)
    except (ZeroDivisionError, ValueError):  # Python refuses thousands of digits
        return DOUBT
    for scale in re.findall(r"[^\W\d]+", number["scales"]):
        value *= _SCALES[scale.lower().removesuffix("s")]
    if after.startswith("!") and value <= _LARGEST_FACTORIAL:  # a factorial, or an exclamation
        return DOUBT
    return -value if number["sign"] else value


def _fraction(digits: str) -> Fraction:
    return Fraction(re.sub("[, ]", "", digits))
