"""What a newcomer sees: a sentence on what happened, texts that read as texts, few keys, and steady letters."""

import math

import pytest

from ppdl_tui.state import findings
from ppdl_tui.state.letters import Letters
from ppdl_tui.state.narration import what_happened
from tests.app.driving import edit, final_screen, finished, fold, live, next_report, see, started

PIECES = """
    lastOf:
    - Tell a tale.
    - {role: assistant, content: Once}
    - for: {words: [[" upon", " beneath", " beneath", " beneath"], [" a time", " a time", " a time", " a day"]]}
      repeat:
        lastOf:
        - {model: m, continue: true, def: piece, parameters: {mock_response: "${ words[pdl_particle_id] }"}}
        - defs: {short: "${ -inf if piece | length > 7 else 0 }"}
          factor: ${ short }
    - ${ pdl_context[-1].content }
"""


def test_it_counts_the_particles_that_have_finished():
    assert what_happened(fold([started(3)])) == "0 of 3 particles have finished."
    assert what_happened(fold([started(3), finished(1, "a", 0)])) == "1 of 3 particles has finished."


def test_it_says_who_was_replaced_and_why(run):
    recorded = []
    run(PIECES, algorithm="smc", particles=4, listener=recorded.append)
    upto = next(place for place, event in enumerate(recorded) if type(event).__name__ == "Resampled") + 1
    assert what_happened(fold(recorded[:upto])) == (
        "3 of 4 texts broke the rule “short” and were replaced by copies of the other one."
    )
    assert what_happened(fold(recorded)).endswith(
        "In 1 resampling, 3 broke the rule “short” and were replaced by copies of better ones."
    )


@pytest.mark.parametrize(
    ("program", "algorithm", "sentence"),
    [
        ("${ pdl_particle_id > 0 }", "maj", "3 of 4 particles gave answer A."),
        (
            f"[factor: '${{ 0 if pdl_particle_id else {math.log(9)} }}', '${{ pdl_particle_id > 0 }}']",
            "is",
            "1 of 4 particles gave answer A, which has 75 % of the weight.",
        ),
        ("factor: -.inf", "is", "None of the 4 particles gave an answer."),
    ],
)
def test_it_says_how_the_run_ended(run, program, algorithm, sentence):
    recorded = []
    run(program, algorithm=algorithm, particles=4, listener=recorded.append)
    assert what_happened(fold(recorded)) == sentence


async def test_a_column_reads_as_the_text_so_far_and_v_shows_the_steps(write):
    async with live(write(PIECES), size=(160, 48), particles=4) as (pane, pilot):
        columns = (await final_screen(pane, pilot)).partition("─ distribution")[0].partition("─ samples")[0]
        assert columns.count("Once upon a time") == 3 and columns.count("Once upon a day") == 1
        assert columns.count("out at step 1") == 3 and "▼" not in columns
        await pilot.press("v")
        await see(pilot, "resampling 1 ·", "v texts")


async def test_a_small_screen_gives_its_rows_to_the_text_before_a_score_of_0(write):
    async with live(write(PIECES.replace('" a day"', '" a long day"')), particles=4) as (pane, pilot):
        columns = (await final_screen(pane, pilot)).partition("─ particles")[2].partition("╰")[0]
        assert columns.count("Once upon a") == 4 and columns.count("◆ short") == 1 and "-inf" in columns


async def test_the_footer_has_a_handful_of_keys_and_the_help_has_the_rest(example):
    async with live(example, size=(160, 48)) as (pane, pilot):
        footer = (await final_screen(pane, pilot)).splitlines()[-1]
        assert len(footer.strip().split("  ")) == 7 and "? more keys" in footer and "tokens go" not in footer
        await pilot.press("?")
        await see(pilot, "where the time and the tokens go")


async def test_the_first_leader_is_a_and_letters_stay_across_a_reload(write):
    program = write("""
        - code: import time; time.sleep(0.2 if pdl_particle_id == 2 else 0); result = 0
        - factor: ${ -1 * (2 - pdl_particle_id) }
        - ${ ["x", "y", "z"][pdl_particle_id] }
    """)

    def letters():
        return [(findings.name_of(answer, pane.state), answer.value) for answer in findings.answers(pane.state)]

    async with live(program, particles=3, algorithm="is") as (pane, pilot):
        await final_screen(pane, pilot)
        assert letters() == [("A", "z"), ("B", "y"), ("C", "x")]
        await next_report(pane, lambda: edit(program, "-1 * (2 - pdl_particle_id)", "-1 * pdl_particle_id"))
        assert letters() == [("C", "x"), ("B", "y"), ("A", "z")]
        await next_report(pane, lambda: edit(program, '"x"', '"w"'))
        assert letters() == [("D", "w"), ("B", "y"), ("A", "z")]


def test_merged_answers_share_a_letter_and_get_their_own_back_when_they_part():
    letters = Letters()
    assert letters.settle([["1"], ["2"], ["1.0"]]) == [0, 1, 2]
    assert letters.settle([["1", "1.0"], ["2"]]) == [0, 1] and letters.of("1") == 0
    assert letters.settle([["1.0"], ["2"], ["1"]]) == [2, 1, 0]


def test_equal_results_that_are_different_answers_get_different_letters():
    assert Letters().settle([["done"], ["done"], ["other"]]) == [0, 1, 2]
