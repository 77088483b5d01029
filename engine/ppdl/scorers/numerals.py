"""Reads the number that a reply gives as its answer."""

import re
import unicodedata
from fractions import Fraction
from typing import Any

from ppdl.basics.values import as_text
from ppdl.scorers.replies import last_boxed

# A reply's answer stands near its end, and a long one must not take long.
_LAST_CHARACTERS = 20_000
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_TIDYING = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"[−–—]", "-"),
        (r"\{,\}|,\\!", ","),
        (r"(?<=\d)\\[,; ](?=\d{3}(?!\d))", ""),
        (r"\\(?:text\w*|math\w+|mbox)\s*\{([^{}]*)\}", r" \1"),
        (r"\\[dt]?frac\s*(?:\{\s*(-?[\d.,]+)\s*\}|(\d))\s*(?:\{\s*([\d.,]+)\s*\}|(\d))", r" \1\2/\3\4"),
        (r"\\(?:times|cdot)", "×"),
        (r"\\left|\\right|\\[!,;()\[\] ]|\\(?=[$%])|\^\{?\\circ\}?", " "),
        (r"(?<![\w)] )(?<![\w)])- +(?=[$€£]|[\d.,]+/)", "-"),
        (r"(?<=[^\W\d]) *[\^_]\{?-?\d+\}?", ""),  # m^2, x_1
        ("⁄", "/"),
    )
]
_PLAIN = r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?|(?<![\w.])\.\d+"
_NUMBER = re.compile(
    rf"(?P<sign>(?<![\w)])-[$€£]? ?(?<!- ))?(?:(?P<whole>\d+) +(?=\d+/\d))?(?P<digits>{_PLAIN})"
    rf"(?: ?/ ?(?P<under>{_PLAIN})|(?:[eE]| ?[×x*] ?10\^)\{{?(?P<exponent>[-+]?\d{{1,3}})(?!\d)\}}?"
    r"|\^\{?(?P<power>-?\d{1,2})(?!\d)\}?)?"
)
# As a spreadsheet's cell may be, alone: 12,5 and 1.234,5 and 1 234. But 1,200 has a thousands comma.
_CONTINENTAL = re.compile(
    r"[$€£]? ?(-?(?:\d+,(?:\d{1,2}|\d{4,})|0,\d+|\d{1,3}(?:\.\d{3})+,\d+|\d{1,3}(?: \d{3})+(?:,\d+)?)) ?[^\d,]{0,8}"
)
_LABEL = re.compile(r"\banswer[*_]*(?: is\b:?| ?:)\s*((?:[^\n.]|\.(?=\d))+)", re.IGNORECASE)
_IRRATIONAL = re.compile(r"\\sqrt|√|\\pi\b|π|\\frac")


def number_in(value: Any, for_sure: bool = False) -> Fraction | None:
    """The marked number, or else the last. With `for_sure`, None if there are several to choose from."""
    if value is None or isinstance(value, bool):
        return None
    if isinstance(value, int):
        return Fraction(value)
    text = as_text(value)[-_LAST_CHARACTERS:]
    for marked in _marked_parts(text):
        tidy = _tidied(marked.rpartition("=")[2])
        if numbers := _numbers_in(tidy):
            return None if _IRRATIONAL.search(tidy) or (for_sure and len(numbers) > 1) else _value_of(numbers[0])
    numbers = _numbers_in(tidy := _tidied(text))
    if not numbers or _IRRATIONAL.search(tidy, max(numbers[-1].start() - 8, 0), numbers[-1].end() + 5):
        return None
    is_result = tidy[: numbers[-1].start()].rstrip(" $€£").endswith("=")
    return None if for_sure and len(numbers) > 1 and not is_result else _value_of(numbers[-1])


def _marked_parts(text: str) -> list[str]:
    """After ####, in a box, after "Answer:". A heading of Markdown's is no mark."""
    hashed = [line for line in re.findall(r"####[ \t]*\n?(.*)", text) if not re.match(r"\d+\. +[A-Z]|(?i:step)", line)]
    return [*hashed[-1:], *filter(None, [last_boxed(text)]), *_LABEL.findall(text)[-1:]]


def _tidied(text: str) -> str:
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda run: f"^{{{run[0].translate(_SUPERSCRIPTS)}}}", text)
    text = unicodedata.normalize("NFKC", re.sub("(?=[¼-¾⅐-⅞])", " ", text))
    for pattern, replacement in _TIDYING:
        text = pattern.sub(replacement, text)
    cell = _CONTINENTAL.fullmatch(text.strip())
    return re.sub(r"[. ]", "", cell[1]).replace(",", ".") if cell else text


def _numbers_in(text: str) -> list[re.Match[str]]:
    """Digits that hang on a word, as in m2 or CO2, count only if there are no others."""
    found = list(_NUMBER.finditer(text))
    return [number for number in found if not text[max(number.start() - 1, 0) : number.start()].isalpha()] or found


def _value_of(number: re.Match[str]) -> Fraction | None:
    try:
        value = Fraction(number["digits"].replace(",", "")) / Fraction((number["under"] or "1").replace(",", ""))
        value = value ** int(number["power"] or 1) * Fraction(10) ** int(number["exponent"] or 0)
        return (value + int(number["whole"] or 0)) * (-1 if number["sign"] else 1)
    except (ZeroDivisionError, ValueError):  # Python refuses thousands of digits
        return None
