"""Which value `parser: json` finds in a reply."""

import json
import random

import pytest

from ppdl.language.parsers.readers import READERS

read = READERS["json"]
PROSE = "By [1], it's {x} and \\frac{6}{2} on [0, 1) [sic], as a[0] says. "


@pytest.mark.parametrize(
    ("reply", "value"),
    [
        ('Source [1] gives {"a": 1}', {"a": 1}),
        ('{"a": 1}, as [2, 3] and [4](http://x) say', {"a": 1}),
        ("The primes are [2, 3, 5] (see [1]).", [2, 3, 5]),
        ("The answer is [7].", [7]),
        ("From [1, 2]:\n[5]\nSee [3].", [5]),
        ("Nothing fits: {}", {}),
        ('On [0, 1) and {x: x > 0} we get {"a": 1}', {"a": 1}),
        ('[Note: {"a": 1}]', {"a": 1}),
        ('First {"a": 1}. No, {"a": 2}.', {"a": 2}),
        ('Use the form {"a": ...}, so {"a": 1} and not {"a": <n>}', {"a": 1}),
        ('{"c": "a"}, chosen from ["a", "b"]', {"c": "a"}),
        ('It starts with {"a":\n\nSo it is {"a": 1}', {"a": 1}),
        ('We get $\\frac{6}{2}$, so:\n```json\n{"a": 3}\n```', {"a": 3}),
        ('```json\n{"a": 3}\n```\nSo \\boxed{3}, not {"a": 4}.', {"a": 3}),
        ("```json\n42\n```", 42),
        ('See [1].\n```JSON\n"a [2]"\n```', "a [2]"),
        ("```\nfalse\n```", False),
        ("```json\nnull", None),
        ("So ```json 42``` it is", 42),
        ('```json\n{"a": 1}\n```\nBetter:\n```json\n{"a": 2,}\n```', {"a": 2}),
        ('```json\n[1]\n```\n```python\nx = {"a": 1}\n```', [1]),
        ('```python\nx = {"a": 1}\n```\nIt gives [1, 2].', [1, 2]),
        ("```python\n{'a': None}\n```", {"a": None}),
        ('Here:\n```json\n{"code": "```py\nf([1])\n```"}\n```', {"code": "```py\nf([1])\n```"}),
        ('So {"a": "}", "b": "it\'s ,]",}', {"a": "}", "b": "it's ,]"}),
        ("So {'a': 'it\\'s \"x\"', b: (1, True), // why\n}", {"a": 'it\'s "x"', "b": [1, True]}),
        ('See [1]: {"a": {"b": 1}, "c": [1, 2', {"a": {"b": 1}, "c": [1, 2]}),
        ('```json\n[{"a": 1}, {"a": "cut', [{"a": 1}, {"a": "cut"}]),
        ('```json\n{"a": [1, 2]\n```\nSee [1].', {"a": [1, 2]}),
        ('{"a": {"b": 1} "c": [2]} by [1]', {"a": {"b": 1}, "c": [2]}),
        ('So {"a": "the "best" one", "b": {"c": 1}}', {"a": 'the "best" one', "b": {"c": 1}}),
        ('{"a": [1, 2} and [3]', {"a": [1, 2]}),
        ('{"a": 1}, "b": [2]}', {"a": 1, "b": [2]}),
        ('"a": [1]}', {"a": [1]}),
        ('{{"a": 1}}', {"a": 1}),
        ("{“a”: 1}", {"a": 1}),
        ('{"a": 1}, {"a": 2}', [{"a": 1}, {"a": 2}]),
        ('{"a": 1}\n{"b": 2}', [{"a": 1}, {"b": 2}]),
        ('{"a": 1}\n{"a": 2}', {"a": 2}),
        ("Fruit: [apple, pear]", ["apple", "pear"]),
        ("[1, 2, ...]", [1, 2]),
        ("[1, 2", [1, 2]),
        (" True\n", True),
    ],
)
def test_the_value_in_a_reply(reply, value):
    assert json.dumps(read(reply)) == json.dumps(value)


@pytest.mark.parametrize(
    "reply", ["", "It is 42.", "see {x} and [note]", "\\frac{6}{2} = x^{}", 'a[0] or row["a"]', "```\nls\n```", "so ["]
)
def test_a_reply_without_json_gives_the_empty_string(reply):
    assert read(reply) == ""


def some_value(rng, depth=0):
    if depth > 2 or (depth and rng.random() < 0.5):
        text = "".join(rng.choices([*"a \n\"'\\{}[],:é#", "```", "//"], k=rng.randint(0, 5)))
        return rng.choice([text, text, 1, -2.5, 1e30, True, None, [], {}])
    items = [some_value(rng, depth + 1) for _ in range(rng.randint(2, 3))]
    return items if rng.random() < 0.5 else {f"k{index}": item for index, item in enumerate(items)}


def test_generated_values_are_found_whole_in_prose():
    rng = random.Random(1)
    for _ in range(1000):
        value = some_value(rng)
        written = rng.choice([json.dumps(value), json.dumps(value, indent=2, ensure_ascii=False), repr(value)])
        written = written[:-1] + rng.choice(["", ","]) + written[-1]
        reply = PROSE + rng.choice(["{}", "\n```json\n{}\n```\n", "\n```\n{}\n```\n"]).format(written) + " " + PROSE
        assert read(reply) == value, reply


def test_long_prose_is_passed_over():
    assert read("see {x} and [note] " * 5000) == ""
    assert read(PROSE * 2000 + '{"a": 1 "b": 2}' + PROSE * 2000) == {"a": 1, "b": 2}


@pytest.mark.parametrize(
    ("ending", "more"),
    [(",]", []), (",", []), ("", []), (', {"a": "cu', [{"a": "cu"}]), (', {"a": 1, "b":', [{"a": 1}]), (", tr", [])],
)
def test_a_value_too_long_to_repair_may_have_a_trailing_comma_or_break_off(ending, more):
    rows = [{"a": "x" * 100}] * 1100
    assert read("Here: " + json.dumps(rows)[:-1] + ending) == rows + more


@pytest.mark.parametrize("reply", ["[" + '{"a": 1} ' * 12_000 + "]", "{a: “" * 1000], ids=["long", "tangled"])
def test_what_is_too_large_to_repair_is_an_error_and_not_a_part_of_it(reply):
    with pytest.raises(ValueError, match="to repair"):
        read(reply)


def test_a_long_value_with_many_slips_is_repaired():
    rows = [{"text": 'the "best" one of all', "n": index} for index in range(500)]
    assert read(json.dumps(rows).replace("\\", "").replace("}, {", "} {")) == rows
