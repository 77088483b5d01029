"""Pieces that would otherwise get nowhere."""

import pytest

from tests.loopback import Served

pytestmark = pytest.mark.usefixtures("both_transports")
LOOP = """
    - Add 2 and 2.
    - def: pieces
      repeat: {model: openai/m, continue: true, modelResponse: r, parameters: {max_tokens: 2, stop: STOP}}
      until: ${ r.choices[0].finish_reason == "stop" }
      maxIterations: 6
      join: {as: array}
    - data: ["${ pieces }", "${ pdl_context[1:] }"]
"""
THINKING = ["<think>\nTwo and", " two.</th", "ink>", "\n\nIt is", " 4."]


def looped(run, stop="null", **settings):
    report = run(LOOP.replace("STOP", stop), **settings)
    pieces, [message] = report.best
    assert message == {"role": "assistant", "content": "".join(pieces)}
    return pieces, " ".join(report.warnings)


def so_far(body):
    return body["messages"][-1]["content"] if body["messages"][-1]["role"] == "assistant" else ""


@pytest.mark.parametrize("listener", [None, lambda event: None])
def test_a_thought_goes_on_and_stays_out_of_the_answer(run, serve, listener):
    def answer(body):
        count = next(count for count in range(5) if "".join(THINKING[:count]) == so_far(body))
        return Served(THINKING[count], finish_reason="length" if count < 4 else "stop")

    serve(answer)
    assert looped(run, listener=listener) == (["", "", "", "It is", " 4."], "")


def test_also_where_the_service_parts_the_thought_from_the_answer(run, serve):
    replies = {
        "": Served("", reasoning="Two and", finish_reason="length"),
        "<think>\nTwo and": Served("It", reasoning=" two.", finish_reason="length"),
        "<think>\nTwo and two.</think>\n\nIt": Served("", reasoning=" is 4."),
    }
    serve(lambda body: replies[so_far(body)])
    assert looped(run) == (["", "It", " is 4."], "")


def test_a_thought_that_the_program_began_is_its_own_text(run, serve):
    serve(lambda body: " so.</think>4")
    assert (
        run("[hi, {role: assistant, content: <think>Wait}, {model: openai/m, continue: true}]").best == " so.</think>4"
    )


def test_a_stop_that_the_template_trims_is_got_past_and_paid_for_once(run, serve):
    steps = {"": "One.", "One.": "Two.", "One.\n\nTwo.": "Three."}

    def answer(body):
        seen = so_far(body).rstrip()
        if seen and not body.get("min_tokens"):
            return Served("", choice={"stop_reason": "\n\n"})
        is_last = steps[seen] == "Three."
        return Served("\n\n" * bool(seen) + steps[seen], choice={} if is_last else {"stop_reason": "\n\n"})

    server = serve(answer)
    assert looped(run, '["\\n\\n"]') == (["One.\n\n", "Two.\n\n", "Three."], "") and len(server.requests) == 4


def test_a_character_that_is_cut_is_begun_anew(run, serve):
    def answer(body):
        if so_far(body) == "a" and body["max_tokens"] >= 3:
            return Served("🦔")
        return Served("\ufffd" if so_far(body) else "a\ufffd", finish_reason="length")

    serve(answer)
    assert looped(run) == (["a", "🦔"], "")


@pytest.mark.parametrize(
    ("served", "words"),
    [
        (Served("", finish_reason="length"), "add nothing"),
        (Served("", choice={"stop_reason": "\n"}), "template may trim"),
        (Served("", reasoning="Hm", finish_reason="length"), "begins the thought anew"),
        (Served("<think>Hm", finish_reason="length"), "none reached its answer"),
    ],
)
def test_a_loop_that_gets_nowhere_says_so(run, serve, served, words):
    serve(lambda body: served)
    assert words in looped(run, '["\\n"]')[1]
