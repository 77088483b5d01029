"""The regex parser is held to Python's `re`."""

import random
import re
import types

import pytest

from ppdl.language.parsers.linear_regex import LinearRegex
from ppdl.language.parsers.readers import REGEX_MODES, regex_reader

ATOMS = [
    *"aabk .é`",
    r"\n",
    r"\w",
    r"\W",
    r"\d",
    r"\s",
    r"\S",
    "[^a]",
    "[a-s]",
    r"[\s\S]",
    r"(.|\n)",
    "(?i:k)",
    "(?s:.)",
]
ANCHORS = ["^", "$", r"\b", r"\B", r"\A", r"\Z"]
BEYOND_RE2 = ["(?=a)", r"(?!\w)", "(?<=b)", "(?-m:$)", r"(?a:\b)", "a*+", "(?>a|ab)", r"(\w)\1"]
COUNTS = ["", "", "", "*", "*", "+", "?", "*?", "+?", "??", "{2}", "{1,2}", "{2,}?"]
LEADS = ["", "", "", r"(.|\n)*", ".*", r"[\s\S]*?", r"(\w+)", "(.*)"]
FLAGS = ["", "", "", "(?s)", "(?i)", "(?a)"]
LETTERS = "aaabbk  \n\n`AKéÉ1٣_\u212aſ\u00a0\r\0😀\ud800"
FENCED = r"(.|\n)*```python\n(?P<code>(.|\n)*?)```(.|\n)*"


def parse(pattern, mode, text, groups=None):
    return regex_reader(re.compile(pattern, re.MULTILINE), mode, groups)(text)


def by_re(pattern, mode, text):
    found = getattr(pattern, mode)(text)
    if isinstance(found, re.Match):
        return list(found.groups())
    return found and [list(item) if isinstance(item, tuple) else item for item in found]


def some_pattern(rng, depth=0):
    parts = []
    for _ in range(rng.randint(0, 2) if depth else rng.randint(1, 3)):
        draw = rng.random()
        if draw < 0.15:
            parts.append(rng.choice(ANCHORS if draw < 0.11 else BEYOND_RE2))
        elif draw < 0.45 and depth < 2:
            branches = "|".join(some_pattern(rng, depth + 1) for _ in range(rng.randint(1, 2)))
            parts.append(f"{rng.choice(['(', '(', '(?:'])}{branches}){rng.choice(COUNTS)}")
        else:
            parts.append(rng.choice(ATOMS) + rng.choice(COUNTS))
    return "".join(parts)


@pytest.mark.parametrize("seed", range(3))
def test_generated_patterns_give_what_re_gives(seed):
    rng, matches = random.Random(seed), 0
    for _ in range(300):
        try:
            pattern = re.compile(rng.choice(FLAGS) + rng.choice(LEADS) + some_pattern(rng), re.MULTILINE)
        except re.error:  # a reference to a group that is still open
            continue
        for mode in REGEX_MODES:
            read = regex_reader(pattern, mode, None)
            for _ in range(3):
                text = "".join(rng.choices(LETTERS[: rng.choice([5, 10, None])], k=rng.randint(0, 7)))
                expected = by_re(pattern, mode, text)
                assert read(text) == expected, (pattern.pattern, mode, text)
                matches += mode == "search" and bool(expected)
    assert matches > 200


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        ("(a{1500})(.*)", "a" * 1600),
        ("(" + "".join(map(chr, range(0x4E00, 0x4F00))) + ")+", "".join(map(chr, range(0x4DF0, 0x4F10)))),
        (r"(\w+)-\1", "xab-ab"),
        (r".*(?=b)(b)", "a\nab\nbb"),
    ],
    ids=["long count", "many letters", "reference to the leading loop", "lookahead"],
)
@pytest.mark.parametrize("mode", REGEX_MODES)
def test_patterns_beyond_re2_give_what_re_gives(pattern, text, mode):
    assert parse(pattern, mode, text) == by_re(re.compile(pattern, re.MULTILINE), mode, text)


@pytest.mark.parametrize("pattern", [FENCED, r"(.|\n)*(?<=```python\n)(?P<code>[^`]*)(?=```)"])
def test_a_long_reply_gives_its_last_block_or_nothing(pattern):
    prose = "Let me think about this, étape par étape.\n" * 5000
    reply = f"```python\nfirst\n```{prose}```python\nlast\n```{prose}"
    assert parse(pattern, "search", reply, ("code",)) == {"code": "last\n"}
    assert parse(pattern, "search", f"{prose}```python\nunclosed") is None
    assert parse(pattern, "findall", prose) == []
    assert parse(pattern, "split", prose) == [prose]


@pytest.mark.parametrize("changed", [None, types.SimpleNamespace(parse=lambda pattern, flags: [("NEW", 1)])])
@pytest.mark.parametrize("part", ["_parser", "_compiler"])
def test_patterns_still_work_if_the_private_parts_of_re_change(monkeypatch, part, changed):
    monkeypatch.setattr(f"ppdl.language.parsers.linear_regex.{part}", changed)
    regex = LinearRegex(re.compile(r"(?:.|\n)*?<(\w+)>"))
    assert (regex.first("search", "a\n<b> <c>"), regex.findall("<b> <c>")) == (["a\n<b>", "b"], ["b", "c"])
