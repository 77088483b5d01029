"""An `agent` block: its process, its calls, and its copies."""

import json
import math
import os
import random
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

import ppdl
from ppdl.evaluation.bundle import bundle_of
from ppdl.events import FactorScored, FileUsed
from ppdl_tui.system.folders import EXAMPLES
from tests.conftest import wait_for
from tests.foreign.conftest import living
from tests.loopback import Served

COMMAND = Path(sys.executable).with_name("ppdl-tui")
# The first particle takes all the weight, so all others become its copies.
ONE_SURVIVOR = "between: {factor: '${ -50 * pdl_particle_id }'}"
THREE_CALLS = """
    talk = ["Go."]
    for turn in range(3):
        with open("turns", "a") as file:
            file.write("x")
        talk += [ask(*talk), open("turns").read()]
    print(*talk)
"""


def test_it_runs_in_the_particles_folder_on_its_input(run, agent_program, numbered):
    code = "print(ask(sys.stdin.read()), os.getcwd(), os.listdir(), sys.argv[1:])"
    text = agent_program(code, "input: {text: [Hello, ' ${ pdl_folder }']}").replace("my_agent.py", "my_agent.py, x")
    report = run(text)
    assert report.best == "sample0 /pdl_folder [] ['x']\n" and report.usage.model_calls == 1 and report.warnings == ()
    assert numbered.requests[0]["messages"] == [{"role": "user", "content": "Hello /pdl_folder"}]


def test_it_gets_none_of_the_users_keys(run, agent_program, numbered, monkeypatch):
    monkeypatch.setenv("ANTHROPIC_AUTH_TOKEN", "real-token-0123")
    monkeypatch.setenv("SAME_KEY", os.environ["OPENAI_API_KEY"])
    run(agent_program(f"ask('Hi'); json.dump(dict(os.environ), open({str(Path('env').resolve())!r}, 'w'))"))
    given = Path("env").read_text()
    assert (
        "real-token" not in given and "sk-loopback" not in given and "particle-0" in json.loads(given)["OPENAI_API_KEY"]
    )
    assert numbered.heads[0][1] == "Bearer sk-loopback-0123456789"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("agent: [sh, -c, 'seq 1000 >&2; echo last words >&2; exit 3']", "1000\nlast words"),
        ("agent: [no-such-agent]", 'exit status 127: cannot run "no-such-agent"'),
        ("agent: python my_agent.py", "write it as [python, my_agent.py]"),
    ],
)
def test_a_failure_has_the_end_of_the_error_output(run, text, said):
    (failure,) = run(text, particles=2).errors
    assert said in str(failure.problem) and len(str(failure.problem)) < 900


def test_calls_that_pass_us_by_are_warned_of(run):
    assert "made no call through ppdl" in run("agent: [echo, hi]").warnings[0]
    code = "code: |\n  if False: from openai import OpenAI\n  result = 1"
    assert "neither counted nor capped" in run(code, token_budget=9).warnings[0] and run(code).warnings == ()


def test_a_cap_holds(run, agent_program, numbered):
    report = run(agent_program(THREE_CALLS), particles=3, max_cost=1e-6, prices={"openai/m": (1000, 1000)})
    assert (report.status, numbered.requests, living()) == ("budget", [], [])


def test_the_first_prompt_is_shared_and_editing_the_factor_is_free(agent_program, write, cli, numbered):
    options = "-n", 4, "--algo", "is", "--share-prompts", "on", "--json"
    cli("run", write(agent_program(THREE_CALLS, "between: {factor: -1}")), *options, "--log", "a.jsonl")
    assert sum(len(body["messages"]) == 1 for body in numbered.requests) < 4
    again = json.loads(
        cli("run", write(agent_program(THREE_CALLS, "between: {factor: -2}")), *options, "--reuse", "a.jsonl").stdout
    )
    assert (again["usage"]["model_calls"], again["reused"]["model_calls"], again["log_evidence"]) == (0, 12, -4)


def test_its_files_are_those_of_the_program(run, agent_program, write, numbered):
    write("import deeper", "till.py"), write("", "deeper.py"), write("", "unrelated.py")
    events = []
    run(agent_program("import till"), listener=events.append)
    assert [Path(event.file).name for event in events if isinstance(event, FileUsed)] == [
        "my_agent.py",
        "till.py",
        "deeper.py",
    ]


def test_between_sees_the_next_request_and_the_folder_as_it_stands(run, agent_program, numbered):
    between = """between: {def: seen, code: "result = [*pdl_scope.get('seen', []), (len(pdl_context), open(pdl_folder / 'turns').read())]"}"""  # noqa: E501
    text = "- " + agent_program(THREE_CALLS, "  " + between) + "\n- ${ [seen, pdl_context | length] }"
    assert run(text).best == [[(3, "xx"), (5, "xxx")], 1]


@pytest.mark.parametrize("agents", [None, 1, 2])
@pytest.mark.parametrize("algorithm", ["smc", "beam", "async-smc"])
@pytest.mark.long
def test_a_copy_is_fed_its_ancestors_replies_in_the_folder_as_it_was(run, agent_program, numbered, algorithm, agents):
    code = "import ppdl; ppdl.factor(-1, 'begun')" + "\n" + THREE_CALLS.replace("\n    ", "\n")
    block = agent_program(code, "  " + ONE_SURVIVOR).replace("-S, ", "")
    text = f"- code: result = (pdl_folder / 'turns').write_text('o')\n- {block}"
    events = []
    report = run(text, algorithm=algorithm, particles=3, agents=agents, listener=events.append)
    assert report.errors == report.warnings == () and len(numbered.requests) == report.usage.model_calls == 9
    assert all(answer.value.split()[2::2] == ["ox", "oxx", "oxxx"] for answer in report.distribution)
    assert sum(isinstance(event, FactorScored) and event.note is not None for event in events) == 3
    if algorithm == "smc":
        assert len({tuple(answer.value.split()[:4]) for answer in report.distribution}) == 1
    assert living() == []


def test_survivors_keep_their_process(run, agent_program, numbered):
    code = f"open({str(Path('starts').resolve())!r}, 'a').write('x')\n" + THREE_CALLS.replace("\n    ", "\n")
    run(agent_program(code, "between: {factor: -1}"), algorithm="smc", particles=3)
    assert Path("starts").read_text() == "xxx"


def test_no_more_processes_live_than_are_allowed(run, agent_program, serve):
    counts = []
    serve(lambda body: counts.append(len(living())) or Served("ok", delay=0.05))
    report = run(agent_program(THREE_CALLS, "between: {factor: -1}"), algorithm="smc", particles=5, agents=2)
    assert report.distribution[0].count == 5 and max(counts) == 2


@pytest.mark.long
@pytest.mark.parametrize("algorithm", ["is", "smc"])
def test_the_posterior_is_the_exact_one(run, agent_program, write, algorithm):
    write("rules: [replies: [h, {text: t, weight: 3}]]", "coin.yaml")
    code = """
        first = ask("Toss.")
        second = ask("Toss.", first, "Again.")
        score = json.dumps({"score": 0 if second == "h" else -1.0986}).encode()
        urllib.request.urlopen(os.environ["PPDL_FACTOR_URL"], score)
        ask("Toss.", first, "Again.", second, "Thanks.")
        print(first + second, end="")
    """
    between = (
        "between: {factor: \"${ -1.0986 if pdl_context | length == 3 and pdl_context[1].content == 't' else 0 }\"}"
    )
    report = run(
        agent_program(code, between), algorithm=algorithm, particles=120, model="scripted/coin.yaml", agents=30
    )
    found = {answer.value: answer.probability for answer in report.distribution}
    assert found == pytest.approx(dict.fromkeys(["hh", "ht", "th", "tt"], 0.25), abs=0.13)
    assert report.log_evidence == pytest.approx(math.log(0.25), abs=0.25) and report.usage.model_calls == 360


def test_concurrent_calls_are_matched_by_content(run, agent_program, serve):
    chance = random.Random(1)
    server = serve(lambda body: Served(f"{body['messages'][0]['content']}={chance.random()}", delay=0.8))
    code = """
        import concurrent.futures, random
        def late(text):
            time.sleep(random.random() / 20)
            return ask(text)
        replies = list(concurrent.futures.ThreadPoolExecutor(3).map(late, "abc"))
        ask("sum", " ".join(replies), "So?")
        print([reply[0] for reply in replies], replies)
    """
    report = run(agent_program(code, ONE_SURVIVOR), algorithm="smc", particles=3)
    (answer,) = report.distribution
    assert answer.value.startswith("['a', 'b', 'c']") and (answer.count, report.warnings) == (3, ())
    assert len(server.requests) == 12 and server.most_in_flight > 3


def test_a_copy_that_sends_another_timestamp_goes_on_with_a_warning(run, agent_program, numbered):
    code = THREE_CALLS.replace('"Go."', 'f"It is {time.time()}."')
    report = run(agent_program(code, ONE_SURVIVOR), algorithm="smc", particles=3)
    (warning,) = report.warnings
    assert report.errors == () and 'in message 1 (user), "It is 1' in warning


@pytest.mark.parametrize(
    ("otherwise", "said"), [("ask('About dogs')", '"About cats" has become "About dogs"'), ("exit()", "it ended")]
)
def test_a_copy_that_takes_another_path_fails_and_says_why(run, agent_program, numbered, otherwise, said):
    code = f"""
        mark = {str(Path("mark").resolve())!r}
        first = {otherwise} if os.path.exists(mark) else ask("About cats")
        open(mark, "w")
        print(ask("About cats", first, "More."))
    """
    report = run(agent_program(code, ONE_SURVIVOR), algorithm="smc", particles=2)
    (failure,) = report.errors
    assert "took another path" in failure.problem.message and said in failure.problem.message
    assert [answer.count for answer in report.distribution] == [1]


@pytest.mark.long
def test_waiting_does_not_trip_the_sdks_time_out(run, agent_program, numbered):
    code = """
        from openai import OpenAI
        client, messages = OpenAI(timeout=1.5, max_retries=0), [{"role": "user", "content": "Go."}]
        print(client.chat.completions.create(model="m", messages=messages).choices[0].message.content)
        print(client.chat.completions.create(model="m", messages=messages).choices[0].message.content)
        print(next(iter(client.chat.completions.create(model="m", messages=messages, stream=True))).choices[0].delta.content)
    """  # noqa: E501
    report = run(agent_program(code, "between: {code: 'import time; result = time.sleep(2.5)'}", plain=False))
    assert (report.best, len(numbered.requests)) == ("sample0\nsample1\nsample2\n", 3)


def test_a_retry_after_a_lost_connection_is_not_paid_for_again(run, agent_program, serve):
    server = serve(lambda body: Served("late", delay=0.8))
    code = """
        import socket
        socket.setdefaulttimeout(0.1)
        try:
            ask("Go.")
        except TimeoutError:
            socket.setdefaulttimeout(None)
            time.sleep(0.1)
            print(ask("Go."))
    """
    assert (run(agent_program(code)).best, len(server.requests)) == ("late\n", 1)


@pytest.mark.long
@pytest.mark.parametrize("delay", [0, 0.7])
def test_a_failed_call_reaches_the_agent_and_counts_as_the_providers(run, agent_program, serve, delay):
    server = serve(lambda body: Served("This model's maximum context length is 8", status=400, delay=delay))
    code = """
        from openai import BadRequestError, OpenAI
        try:
            OpenAI(timeout=0.6).chat.completions.create(model="m", messages=[{"role": "user", "content": "Go."}])
        except BadRequestError as error:
            exit(error.code)
    """
    report = run(agent_program(code, plain=False))
    assert (
        "context_length_exceeded" in report.errors[0].problem.message and report.partial and len(server.requests) == 1
    )


STUBBORN = """
    import signal, subprocess
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if not sys.argv[1:]:
        subprocess.Popen([sys.executable, __file__, "child"], start_new_session=True)
        ask("Go.")
    time.sleep(600)
"""


@pytest.mark.parametrize("sandbox", ["off", "on"])
def test_no_process_outlives_a_run_that_is_killed(agent_program, write, numbered, sandbox):
    arguments = COMMAND, "run", write(agent_program(STUBBORN)), "-n", "2", "--sandbox", sandbox
    with subprocess.Popen(arguments, stdin=subprocess.DEVNULL) as process:
        wait_for(lambda: len(numbered.requests) == 2 and len(living("child")) == 2)
        process.kill()
    wait_for(lambda: not living())


def test_no_process_outlives_its_block(run, agent_program, numbered):
    code = STUBBORN.replace('ask("Go.")', 'ask("Go."); ask("More.")')
    block = agent_program(code, "  between: ${ 1 / 0 }\n  fallback: failed")
    check = "import time; from tests.foreign.conftest import living; time.sleep(0.5); result = len(living())"
    assert run(f"- {block}\n- code: {check}").best == 0


def test_in_the_sandbox_it_runs_from_an_environment_in_the_temporary_folder(run, write, tmp_path):
    venv.create(tmp_path / "own", symlinks=True)
    write("import sys; print(sys.prefix)", "prefix.py")
    assert run(f"agent: [{tmp_path}/own/bin/python, prefix.py]", sandbox="on").best == f"{tmp_path}/own\n"


def test_in_the_sandbox_it_writes_only_in_its_folder_and_connects_only_to_us(run, agent_program, numbered):
    code = f"""
        def works(action):
            try:
                action()
            except OSError:
                return False
            return True
        import socket
        print(
            ask("Hi"),
            works(lambda: open("mine", "w")),
            works(lambda: open({str(Path("theirs").resolve())!r}, "w")),
            works(lambda: socket.create_connection(("127.0.0.1", {numbered.url.split(":")[2].split("/")[0]}))),
        )
    """
    assert run(agent_program(code), sandbox="on").best == "sample0 True False False\n"
    assert run(agent_program(code), sandbox="off").best == "sample1 True True True\n"


def test_outside_a_run_factor_does_nothing_and_loads_no_machine():
    code = "import sys, ppdl; ppdl.factor(-1, 'x'); print([*{'yaml', 'asyncio', 'urllib.request'} & {*sys.modules}])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_the_command_needs_no_program_and_writes_the_fix_that_passes(agent_program, write, cli, serve):
    replies = iter(["bad", "bad", "good", "bad"])
    serve(lambda body: next(replies) if body["messages"][0]["content"] == "Fix ${ it }: é" else "?")
    agent_program("open('value', 'w').write(ask(sys.stdin.read() + sys.argv[1]))")
    write("broken", "value")
    options = "-n", 4, "--workspace", ".", "--check", 'test "${X:-$(cat value)}" = good', "--apply"
    done = cli("agent", *options, "--", "python", "my_agent.py", " ${ it }: é", input="Fix")
    assert (done.returncode, Path("value").read_text()) == (0, "good"), done.stderr
    printed = cli("agent", *options, "--print-program", "--", "python", "my_agent.py").stdout
    assert cli("check", write(printed)).returncode == 0 and "agent: [" in printed


@pytest.mark.long
def test_compare_and_eval_take_an_agent(agent_program, write, cli, serve):
    server = serve(lambda body: body["messages"][0]["content"])
    program = write(agent_program("print(ask(sys.stdin.read()))", "input: ${ question }"))
    assert len(json.loads(cli("compare", program, "-n", 2, "-d", "question: x", "--json").stdout)["runs"]) == 3
    assert len(server.requests) == 2
    rows = write('{"question": "1", "answer": "1"}\n{"question": "2", "answer": "3"}\n', "rows.jsonl")
    found = json.loads(cli("eval", program, rows, "-n", 2, "--agents", 2, "--json").stdout)
    assert {line["accuracy"] for line in found["rows"]} == {0.5} and found["usage"]["model_calls"] == 4


def test_the_example_runs_with_no_key(write):
    for file in EXAMPLES.glob("own_agent.*"):
        shutil.copy(file, write("").parent)
    report = ppdl.run("own_agent.pdl", seed=1)
    assert report.scripted and report.errors == report.warnings == () and report.best.startswith("Found in")


def test_the_real_local_model_stands_in_for_the_one_that_it_asks_for(run, agent_program):
    code = "print(post('/responses', model='m', input='Name a colour.', max_output_tokens=4)['output'][0]['type'])"
    report = run(agent_program(code), model="local/smollm2", particles=3)
    assert (report.best, report.usage.model_calls) == ("message\n", 3) and report.usage.saved_tokens


@pytest.mark.parametrize(
    "text",
    [
        "agent: [node, 'one.mjs', -v]",
        "agent:\n- node\n- one.mjs",
        "{model: m, tools: [shop.py:f], input: {agent: [./one.mjs]}}",
    ],
)
def test_an_evaluation_knows_the_files_of_agents_and_tools(write, text):
    write("import './two.mjs'", "one.mjs"), write("", "two.mjs"), write("", "other.mjs"), write("", "shop.py")
    assert set(bundle_of(write(text)).files) == {"main.pdl", "one.mjs", "two.mjs", *["shop.py"] * ("tools" in text)}
