"""The reader of final answers: on replies as models write them, and by properties."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppdl.scorers.formulas import formula_in
from ppdl.scorers.numerals import number_or_clock_in, written
from ppdl.scorers.options import choice_in
from ppdl.scorers.programs import python_in
from ppdl.scorers.texts import label_in, text_in
from ppdl_tui.reports.formulas import with_formulas_as_unicode


def number(reply):
    found = number_or_clock_in(reply)
    return None if found is None else written(found)


NUMBERS = {
    "7": [
        "Answer: 7, since 7 + 1 = 8",
        "Answer: 7 (7 + 1 = 8)",
        "Answer: 7 because 3 + 4 = 7 and 7 + 1 = 8",
        "Answer: 7; check: 7 + 1 = 8",
        "The answer is 7, not 8.",
        "The answer is not 8 but 7.",
        "**Final Answer:** 3 + 4 = 7",
        "### Final Answer\n\n**7 apples**\n\nI hope these 2 steps help!",
        'Sure:\n```json\n{"steps": "the answer is 3, then 9", "answer": 7, "confidence": 0.9}\n```',
        "{'final_answer': '7 days', 'n': 2}",
        {"answer": 7, "steps": 2},
        "<think>The answer is 3.</think>It is 7.",
        "<answer>\n7\n</answer> Done in 2 steps.",
        "The answer is 5. Wait, no, it's 7.",
        "The answer is 5. That is wrong: I forgot 2. So she has 7.",
        "\\boxed{5}\n\nHmm, let me redo it. The answer is 7.",
        "The answer is 7. A common wrong answer is 9.",
        "The answer is 7. If there were 3 more, the answer would be 10.",
        "The answer is 7.\n\nQ: Tom has 2 cats and gets 1.\nA: The answer is 3.",
        "Put the answer in \\boxed{}. It is 7.",
        "#### 1. Add\n3 + 4\n#### 2. Conclude\nShe has 7 eggs.",
        "Therefore she makes $7 in 2 days.",
        "After 3 days she has 7 eggs.\nNote that a week has 5 working days.",
        "She has **7** of the 20 eggs.",
        "7\n\nThere are 3 red and 4 blue.",
        "Answer: She starts with 16 - 3 = 13 eggs. She sells 6. So she has 13 - 6 = 7 left.",
        "It is 7.\n```python\nx = 3\nprint(x + 1)\n```",
        "The number of wrong answers is \\boxed{7}.",
        "If we add them, the answer is 7.",
        "Answer: seven",
        "答案是7个",
        "Answer: ७",
        "Is it 5? No. It is 7.",
        "Step 1: 5 apples.\nStep 2: 7 apples.",
        "The number of students who did not pass is 7.",
    ],
    "-5": ["It is −5.", "Answer: -$5", "The answer is negative 5", "Answer: 3 - 8 = -5"],
    "1500000": ["about 1.5 million people", "$1.5M", "1,500,000", "1.5e6", "1.5 × 10^6", "15,00,000", "1 500 000"],
    "1.6e-19": ["1.6×10⁻¹⁹ C", "\\boxed{1.6 \\times 10^{-19}\\,\\text{C}}", "1.6 * 10**-19", 1.6e-19],
    "10:30": ["They meet at 10:30.", "Answer: 10:30"],
    "2.5": ["2 1/2 cups", "2½", "\\boxed{2\\frac{1}{2}}", "Answer: 2,5"],
    None: [
        "It is not 7.",
        "7 is wrong.",
        "Answer: 5 or 7",
        "The answer is 5, or maybe 7.",
        "Answer: between 5 and 7",
        "Answer: 5-7",
        "Answer: 2 hours 30 minutes",
        "Answer: 3 out of 4",
        "\\boxed{5} or \\boxed{7}",
        "The answer is 3√2",
        "2\\pi",
        "Answer: 3x",
        "5!",
        "x > 5",
        "2024-03-04",
        "There are 12 eggs. The answer cannot be determined.",
        "We have 12.\nAnswer: not enough information",
        "So 12. \\boxed{\\text{impossible}}",
        "The answer is 5. No, that is wrong.",
        "The answer is 5. The answer is not 5.",
        "<think>It may be 5",
        '{"answer": null, "tries": 3}',
        {"a": 1, "b": 2},
        [1, 2],
        True,
    ],
}
CHOICES = {
    "B": [
        "b",
        "b. copper",
        "B) copper, as A is too soft",
        "The answer is B. The tempting option is A, but it ignores friction.",
        "Answer: B\n\nA common wrong answer is C.",
        "Answer: B\n\nOption C is incorrect. Many students pick (D).",
        "\\boxed{A} was my first guess.\nAnswer: B",
        "Answer: B, which gives \\boxed{5}",
        '{"answer": "B", "why": "(A) fails"}',
        "<answer>B</answer>",
        "The answer is \\(B\\).",
        "**Final Answer**\n\nB) tin",
        "The correct option is **(B)**, not (C).",
        "Answer B",
        "It is not (A) but (B).",
        "(A) and (C) are wrong, so it must be B.",
        "(A) ignores friction. (B) is correct. (C) has no units.",
        "A) tin\nB) lead\nC) zinc\n\nI choose B.",
        "Answer: A. Wait, B is correct.",
        "Answer: A\nActually, on reflection the answer is B.",
        "\\text{(B)}\\;\\; A = 5, C = 2",
        "Answer: (B) both (A) and (C)",
        "I think the answer is B because A is a gas.",
        "B. The others are gases, such as C.",
        "Option B is the best.",
    ],
    None: [
        "It is not (B).",
        "Option B is wrong, so the third one holds.",
        "The answer isn't B.",
        "The answer is not B.",
        "I don't think the answer is B.",
        "Neither (A) nor (B).",
        "(B) can't be right.",
        "We can rule out option B.",
        "Let me see. (B) ignores friction.",
        "(B) does not conserve energy.",
        "Anything but (B)",
        "Answer: A or B",
        "Answer: (A) tin or (B) lead",
        "Answer: A, B",
        "A) tin\nB) lead\nC) zinc",
        "A dog barks.",
        "The answer is vitamin C.",
        "Is the answer B?",
        "Answer: B. No, that is wrong.",
        "Answer: none of the above, not even (B)",
    ],
}
FORMULAS = {
    "3\\sqrt{2}": [
        "The answer is 3\\sqrt{2}",
        "So the side is 3√2 cm.",
        "It is $3\\sqrt{2}$, since $a=3$.",
        "3 sqrt(2)",
    ],
    "y=2x+3": ["The line is $y = 2x + 3$.", "Answer: \\( y = 2x + 3 \\)"],
    "(3,-4)": ["The point is $\\left(3, -4\\right)$.", "Final answer:\n\\[\n(3, -4)\n\\]"],
    "x=2,x=-2": ["Answer: x = 2 or x = -2"],
    None: ["It is not $\\pi$.", "I do not know.", ""],
}
LABELS = {
    "Paris": [
        "Answer: Paris, since it is the seat.",
        "I looked.\nCity: **Paris**",
        '{"label": "Paris"}',
        "It is Paris.",
    ],
    "John F. Kennedy": ["Answer: John F. Kennedy"],
    "Paris, Texas": ["The answer is Paris, Texas. Most would say France."],
    None: ["Answer: Paris. No, that is wrong.", "It is not: Paris", None],
}
READERS = {number: NUMBERS, choice_in: CHOICES, formula_in: FORMULAS, label_in: LABELS}


@pytest.mark.parametrize("read", READERS)
def test_replies_as_models_write_them(read):
    cases = [(reply, wanted) for wanted, replies in READERS[read].items() for reply in replies]
    assert [(reply, read(reply)) for reply, wanted in cases if read(reply) != wanted] == []


FORMS = [
    "Answer: {}",
    "**Final answer:** {}",
    "The answer is {}.",
    "Therefore, the correct answer is **{}**.",
    "So we get $\\boxed{{{}}}$.",
    "<answer>{}</answer>",
    '{{"answer": "{}"}}',
    '```json\n{{"final_answer": "{}", "confidence": 3}}\n```',
    "## Answer\n\n{}",
]
BEFORE = [
    "At first I thought it was {}.",
    "One might guess {}.",
    "Is the answer {}?",
    "Let us try {}.",
    "Answer: {}. Wait, that is wrong.",
    "My first try gave \\boxed{{{}}}, but no.",
    "<think>The answer is {}.</think>",
    "Step 2 gives {}",
]
AFTER = [
    "It is not {}.",
    "A common wrong answer is {}.",
    "The tempting option is {}, but it ignores a step.",
    "Some would say the answer is {}.",
    "If the question were different, the answer would be {}.",
    "Note that {} appears only on the way.",
    "{} is incorrect.",
    "For example, \\boxed{{{}}} would fail the check.",
    "This differs from {} in one step.",
]
VALUES = {
    number: ["7", "-7", "12", "0.5", "1200", "10:30"],
    choice_in: list("ABCD"),
    formula_in: ["3", "3\\sqrt{2}", "\\frac{1}{2}", "2\\pi", "x^2+1"],
    label_in: ["Paris", "Rome", "दिन", "New York"],
}


@pytest.mark.parametrize("read", VALUES)
@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(data=st.data())
def test_an_answer_among_talk_of_other_values_is_read_as_itself(read, data):
    answer, *others = data.draw(st.permutations(VALUES[read]))

    def talk(forms):
        chosen = data.draw(st.lists(st.tuples(st.sampled_from(forms), st.sampled_from(others)), max_size=3))
        return [form.format(other) for form, other in chosen]

    form = data.draw(st.sampled_from(FORMS))
    stated = form.format(json.dumps(answer)[1:-1] if '"{}"' in form else answer)
    joint = data.draw(st.sampled_from(["\n", "\n\n", " "] if form.endswith(".") else ["\n", "\n\n"]))
    assert read(joint.join([*talk(BEFORE), stated, *talk(AFTER)])) == answer


@pytest.mark.parametrize("read", [*READERS, text_in, python_in])
@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    st.lists(st.sampled_from([*FORMS, *AFTER, "{", "```", "\n", "$", "1/0", "9^999", "\\boxed{", "####"]) | st.text())
)
def test_no_reply_makes_it_fail(read, parts):
    assert isinstance(read("".join(parts)), str | None)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("$35-$50/ft and 5$ or 6$", None),
        ("from $5 to 10$, or $$ to $$$", None),
        ("$20 (25$ with tax), $3-$.50", None),
        ("$x$ and $2 + 3$ and $\\pi r^2$ and $AB$", "x and 2 + 3 and π r² and AB"),
    ],
)
def test_dollar_amounts_stay_as_they_are_on_the_screen(text, shown):
    assert with_formulas_as_unicode(text) == (shown or text)
