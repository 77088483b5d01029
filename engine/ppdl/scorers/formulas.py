"""Reads the formula that a reply gives as its answer, as LaTeX in one spelling."""

import functools
import re
from fractions import Fraction
from typing import Any

from ppdl.scorers.answers.kind import DOUBT, Kind, Mention
from ppdl.scorers.answers.reader import final_answer
from ppdl.scorers.numerals import NUMBERS

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_SYMBOLS = str.maketrans(
    {"−": "-", "–": "-", "×": r"\times ", "·": r"\cdot ", "÷": "/", "π": r"\pi ", "∞": r"\infty ", "°": r"^\circ "}
    | {"≤": r"\le ", "≥": r"\ge ", "±": r"\pm ", "∪": r"\cup ", "½": r"\frac{1}{2}", "¼": r"\frac{1}{4}"}
    | {"¾": r"\frac{3}{4}", "⅓": r"\frac{1}{3}", "⅔": r"\frac{2}{3}", "θ": r"\theta ", "\u00a0": " ", "\u202f": " "}
)
_TIDYING = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"(?<!\\)\$|(?<!\\)\\[()\[\]]|\*\*(?![\d(])|(?<![\w)])\*\*|`", " "),
        (r"(?<=\d)\\[,;!](?=\d{3}(?!\d))", ""),
        (r"\\(?:displaystyle|left|right|[bB]igg?[lr]?)(?![A-Za-z])\.?|(?<=,)\\!", ""),
        (r"(?<!\\)\\[,;:! ]|\\q?quad\b", " "),
        (r"\\[dt]frac", r"\\frac"),
        (r"(?:√|(?<![\\\w])sqrt|(?<=\d)sqrt) ?(?:\(([^()]*)\)|\{([^{}]*)\}|([\d.]*\d|\w))", r"\\sqrt{\1\2\3}"),
        (r"(?<![\\A-Za-z])pi\b", r"\\pi "),
        (r"(?<![\w.])(\d+(?:\.\d+)?)[eE]([-+]?)0*(\d+)\b", r"\1\\times 10^{\2\3}"),
        (r"(?<=\d) ?x ?(?=10\^)", r"\\times "),
        (r"(?:\^|\*\*)(-\d+|\d\d+)", r"^{\1}"),
        (r"(?<=\d) thousand\b", r"\\times 10^{3}"),
        (r"(?<=\d) million\b", r"\\times 10^{6}"),
        (r"(?<=\d) billion\b", r"\\times 10^{9}"),
    )
]
_IN_WORDS = re.compile(r"\\(?:text\w*|mbox|mathrm|operatorname|begin|end)\s*\{[^{}]*\}|\\[A-Za-z]+")
_FUNCTIONS = r"(?:sin|cos|tan|cot|sec|csc|log|ln|exp|mod|gcd|lcm|max|min|or|and)\b"
_SHORT_WORDS = r"(?:is|it|so|to|of|in|we|as|at|be|by|if|no|on|he|my|do|an|us|up|me|cm|km|kg|mm|ft)\b"
_WORD = re.compile(
    rf"(?<![^\s(\"'])(?!{_FUNCTIONS})(?:[^\W\d_]{{3,}}|(?i:{_SHORT_WORDS})|[Ia](?= [a-z]{{2}})|\w+['’]\w+)"
    r"(?![^\s.,:;!?)\"'])"
)
_PLAIN = re.compile(
    r"(-?)(?:(\d{1,60}(?:\.\d{1,60})?|\.\d{1,60})|\\frac\{(\d{1,60})\}\{([1-9]\d{0,60})\}|(\d{1,60})/([1-9]\d{0,60}))"
)


class _Formulas(Kind):
    names = NUMBERS.names

    def tidy(self, text: str) -> str:
        text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda run: f"^{{{run[0].translate(_SUPERSCRIPTS)}}}", text).translate(
            _SYMBOLS
        )
        for pattern, replacement in _TIDYING:
            text = pattern.sub(replacement, text)
        return re.sub(" {2,}", " ", text)

    def whole(self, text: str) -> str | None:
        """One word may be an answer too, such as a name."""
        is_one_word = re.fullmatch(r"\s*[^\W\d]+\.?\s*", text)
        return self.enclosed(text) if is_one_word or ("\n" not in text and not _words_in(text)) else None

    def enclosed(self, text: str) -> str | None:
        if len(_words_in(text)) > 1 and re.search(r"\d", text):
            return None
        text = " ".join(text.split())
        text = re.sub(r" ?,? ?(?:\b(?:or|and)\b(?![^{}]*\})|\\text\{\s*(?:or|and)\s*\})", ",", text)
        text = re.sub(r"(?<![\\\w])\s+|\s+(?!\w)", "", text).strip(",:;").rstrip(".")
        return text if re.search(r"\w", text) else None

    def mentions(self, clause: str, is_marked: bool) -> list[Mention]:
        """The stretches between words."""
        bounds = [0, *(place for word in _words_in(clause) for place in word.span()), len(clause)]
        stretches = ((start, clause[start:end]) for start, end in zip(bounds[::2], bounds[1::2], strict=True))
        mentions = []
        for start, stretch in stretches:
            formula = re.sub(r"^[\s,:;]*(?:(?:or|and)\b)?\s*|[\s,:;.?]*(?:\b(?:or|and))?\s*$", "", stretch)
            if re.search(r"[\d\\]|\w\s*[-+=/^]\s*\w", formula) and (value := self.enclosed(formula)):
                start += stretch.index(formula)
                mentions.append(Mention(value, start, start + len(formula)))
        return mentions

    def among(self, clause: str, mentions: list[Mention]) -> Any:
        """As with numbers, but an equation is one formula, so it is no sign of the result."""
        masked = clause.replace("=", "~")
        return DOUBT if len(mentions) > 3 else NUMBERS.among(masked, mentions)


_FORMULAS = _Formulas()


def formula_in(value: Any) -> str | None:
    formula: str | None = _in_text(value) if isinstance(value, str) else final_answer(value, _FORMULAS)
    return formula


@functools.lru_cache(maxsize=2**11)
def _in_text(reply: str) -> Any:
    """An evaluation merges a reply, grades it, and shows what it read."""
    return final_answer(reply, _FORMULAS)


def expected_formula(value: Any) -> str | None:
    """A data set's answer may be any words."""
    return formula_in(value) or formula_in({"answer": value})


def plain_number(formula: str) -> Fraction | None:
    """Most answers are such, and need no algebra."""
    if not (plain := _PLAIN.fullmatch(formula)):
        return None
    value = Fraction(plain[2]) if plain[2] else Fraction(int(plain[3] or plain[5]), int(plain[4] or plain[6]))
    return -value if plain[1] else value


def _words_in(text: str) -> list[re.Match[str]]:
    if " " not in text.strip() and not text.strip(" .").isalpha():
        return []
    return list(_WORD.finditer(_IN_WORDS.sub(lambda latex: "\\" * len(latex[0]), text)))
