"""Models know every particle's folder under one path, so a repeat is free and no copy strays into another's."""

import json

import pytest

import ppdl
from ppdl.events import LogWriter
from tests.agents.conftest import results_in
from tests.loopback import Served


@pytest.fixture
def twice(run, tmp_path):
    """The report of a run that reuses an earlier one."""

    def twice(text, between=lambda: None, **settings):
        log = LogWriter(tmp_path / "first.jsonl", print)
        run(text, listener=log, **settings)
        log.close()
        between()
        return ppdl.run("main.pdl", reuse=log.path, **{"algorithm": "is", "particles": 1, **settings})

    return twice


def test_a_repeat_is_free_though_prompts_judges_and_tools_name_the_folder(twice, shop, serve):
    def answer(body):
        if body.get("logprobs"):
            return Served(p_true=0.5)
        return "done" if results_in(body) else Served(tool_calls=[("write", {"path": "a", "text": "b"})])

    server = serve(answer)
    text = """
        - ${ pdl_folder }/tests/test_a.py:5
        - model: openai/m
          tools: [shop.py:write]
          between: {factor: "${ stdlib.llm_as_judge('openai/m', pdl_context | string) }"}
    """
    report = twice(text, particles=3, algorithm="smc")
    assert (report.usage.model_calls, report.warnings, report.best) == (0, (), "done")
    assert "-particle" not in json.dumps(server.requests) and results_in(server.requests[-1]) == ["wrote /pdl_folder/a"]


def test_the_fixed_path_in_a_reply_is_the_particles_own(run, serve):
    serve(lambda body: "cat /pdl_folder/a /pdl_folders x/pdl_folder")
    text = """
        - ${ pdl_folder }
        - {model: openai/m, def: reply, modelResponse: r}
        - ${ [reply, r.choices[0].message.content, pdl_context[-1].content] | map("replace", pdl_folder, "OWN") | list }
    """
    assert run(text, particles=2).best == ["cat OWN/a /pdl_folders x/pdl_folder"] * 3


def test_a_copy_finds_its_own_folder_in_the_context_and_in_a_reply_that_was_on_its_way(run, serve):
    serve(lambda body: Served("/pdl_folder/a", delay=0.2))
    text = """
        - ${ pdl_folder }/b
        - {model: openai/m, def: reply}
        - factor: ${ -50 * pdl_particle_id }
        - {def: x, data: "${ pdl_rng.random() }", contribute: []}
        - ${ [reply, pdl_context[0].content, pdl_context[1].content] | map("replace", pdl_folder, "OWN") | list }
    """
    report = run(text, algorithm="smc", particles=4)
    assert report.ancestry == ((0, 0, 0, 0),)
    assert [answer.value for answer in report.distribution] == [["OWN/a", "OWN/b", "OWN/a"]]


def test_copies_of_an_agent_write_to_their_own_folders(run, write, serve):
    write(
        "def add(path: str):\n    with open(path, 'a') as file: file.write('x')\n    return open(path).read()", "t.py"
    )
    call = Served(tool_calls=[("add", {"path": "/pdl_folder/count"})])
    serve(lambda body: f"{results_in(body)} in /pdl_folder" if len(results_in(body)) == 3 else call)
    text = "{model: openai/m, tools: [t.py:add], between: {factor: '${ -50 * pdl_particle_id }'}}"
    report = run(text, algorithm="smc", particles=4)
    assert [(each.value, each.count) for each in report.distribution] == [("['x', 'xx', 'xxx'] in /pdl_folder", 4)]


TIMED = (
    "- {read: report.txt}\n- {model: openai/m}\n- factor: ${ stdlib.llm_as_judge('openai/m', pdl_context | string) }"
)


def test_a_rerun_that_nearly_reused_a_call_shows_the_first_difference(twice, write, numbered):
    write("3 passed in 0.12s", "report.txt")
    report = twice(TIMED, lambda: write("3 passed in 0.47s", "report.txt"))
    (warning,) = report.warnings
    assert 'message 1 (user): "3 passed in 0.12s" has become "3 passed in 0.47s"' in warning
    assert warning.startswith("main.pdl:2:4:")


def test_volatile_text_is_sent_but_is_no_part_of_any_key_inside(twice, write, numbered):
    write("3 passed in 0.12s", "report.txt")
    text = f"volatile: ['\\d+\\.\\d+s']\nlastOf:\n{TIMED}"
    assert twice(text, lambda: write("3 passed in 0.47s", "report.txt")).usage.model_calls == 0
    assert "0.12s" in numbered.requests[0]["messages"][0]["content"]
    assert twice(text, lambda: write("4 passed in 0.47s", "report.txt")).usage.model_calls == 2


def test_an_edit_of_the_program_or_another_question_is_no_near_miss(twice, write, numbered):
    assert twice("[Say one word., model: openai/m]", lambda: write("[Say two words., model: openai/m]")).warnings == ()
    write("What is the capital of France?", "report.txt")
    assert twice(TIMED, lambda: write("Name three prime numbers above ten.", "report.txt")).warnings == ()
