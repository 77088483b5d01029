"""What is measured, against what, and the target for the ratio."""

import itertools
import json
import random
import re
import statistics
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks import serving, shared_prompts, uneven_walk, workspaces
from benchmarks.accuracy.figures import NoData, public
from benchmarks.measuring import Terminal, cost_of, medians, on_a_terminal
from ppdl.language.parsers.readers import READERS, regex_reader
from ppdl.models.services.available import has_local_model
from ppdl.scorers import run_tests
from ppdl.scorers.rocq import ProverMissing, load_theorem
from ppdl_tui.system.folders import EXAMPLES

HERE = Path(__file__).parent
COMMAND = Path(sys.executable).with_name("ppdl-tui")
YARDSTICK = (sys.executable, HERE / "yardsticks.py")
MODEL = "openai/150x500"
_PRESSES = 160


class Ratio(NamedTuple):
    work: str
    against: str
    measured: float
    reference: float
    unit: str
    target: float


def _program(name: str, particles: int, steps: int = 1, model: str = MODEL) -> list[object]:
    return [
        HERE / "workloads" / f"{name}.pdl",
        "-n",
        particles,
        "-d",
        f"{{steps: {steps}, model: {model}}}",
        "--seed",
        1,
    ]


def _seconds(*arguments: object) -> float:
    return cost_of([COMMAND, "run", *arguments]).seconds


def chain() -> Iterator[Ratio]:
    def in_the_app() -> float:
        with on_a_terminal([COMMAND, *_program("chain", 40, 10), "--fresh"]) as terminal:
            return terminal.wait_for("✓ finished") - terminal.began

    headless, watched = medians(3, lambda: _seconds(*_program("chain", 40, 10)), in_the_app)
    yield Ratio("chain.pdl, SMC, 40 particles, 10 steps", "the critical path", headless, 5.0, "s", 1.3)
    yield Ratio("the same, with the app open and streaming", "headless", watched, headless, "s", 1.15)


def litellm() -> Iterator[Ratio]:
    ours, by_hand = medians(
        3,
        lambda: _seconds(*_program("chain", 40, 10), "--transport", "litellm"),
        lambda: cost_of([*YARDSTICK, "litellm_loop", MODEL, 40, 10]).seconds,
    )
    yield Ratio("chain.pdl through LiteLLM", "an asyncio loop over LiteLLM", ours, by_hand, "s", 1.1)


def fan() -> Iterator[Ratio]:
    yield Ratio(
        "fan.pdl, 5 particles", "the critical path", *medians(5, lambda: _seconds(*_program("fan", 5))), 1, "s", 1.9
    )


def walk() -> Iterator[Ratio]:
    sizes = {"large": (1000, 100), "steps": (1000, 10), "particles": (100, 100)}
    commands = {name: [COMMAND, "run", *_program("walk", *size)] for name, size in sizes.items()}
    commands["bare"] = [*YARDSTICK, "bare_walk", *sizes["large"]]
    costs = [{name: cost_of(command) for name, command in commands.items()} for _ in range(3)]
    seconds = {name: statistics.median(each[name].seconds for each in costs) for name in commands}
    yield Ratio("walk.pdl, SMC, 1,000 particles, 100 steps", "a bare loop", seconds["large"], seconds["bare"], "s", 7)
    for name in ("steps", "particles"):
        megabytes = (costs[0][size].kilobytes / 1024 for size in ("large", name))
        yield Ratio("its time", f"a tenth of the {name}", seconds["large"], seconds[name], "s", 12)
        yield Ratio("its memory", f"a tenth of the {name}", next(megabytes), next(megabytes), "MB", 12)


def growth() -> Iterator[Ratio]:
    memory, logs = [], []
    for steps in (100, 10):
        command = [COMMAND, "run", *_program("chain", 40, steps, "openai/150x0"), "--log", "chain.jsonl"]
        memory.append(cost_of(command).kilobytes / 1024)
        logs.append(Path("chain.jsonl").stat().st_size / 2**20)
    yield Ratio("chain.pdl, 100 steps: memory", "10 steps", memory[0], memory[1], "MB", 12)
    yield Ratio("chain.pdl, 100 steps: the log's size", "10 steps", logs[0], logs[1], "MB", 12)


def start() -> Iterator[Ratio]:
    def first_frame(pattern: str, *command: object) -> float:
        with on_a_terminal(command) as terminal:
            return terminal.wait_for(pattern) - terminal.began

    Path("line.pdl").write_text("hello")
    imports = [sys.executable, "-c", "import yaml, jinja2, asyncio"]
    ours, bare = medians(21, lambda: _seconds("line.pdl"), lambda: cost_of(imports).seconds)
    yield Ratio("`run` on a one-line program", "importing yaml, jinja2 and asyncio", ours, bare, "s", 3)
    ours, bare = medians(
        21,
        lambda: first_frame("distribution", COMMAND, EXAMPLES / "hexagonal.pdl"),
        lambda: first_frame("first frame", *YARDSTICK, "empty_app"),
    )
    yield Ratio("the app's first frame", "an empty Textual app", ours, bare, "s", 2)


def keys() -> Iterator[Ratio]:
    """Each call streams 100 tokens a second, or 1,000 of a long reply. Idle is the same screen, once it is stopped."""
    for particles, tokens in ((40, 150), (1000, 150), (40, 20_000)):
        model = f"openai/{tokens}x{min(tokens * 10, 20_000)}"
        with on_a_terminal([COMMAND, *_program("chain", particles, 1000, model), "--fresh"]) as terminal:
            terminal.wait_for("▌")
            terminal.press("O")  # by position, so that the names are known
            terminal.idle(2)
            busy = _slow_press(terminal)
            terminal.press("s")
            terminal.wait_for("■ stopped")
            terminal.idle(2)
            work = f"key press to repaint, 95th percentile, {particles:,} particles, {tokens:,} tokens"
            yield Ratio(work, "idle", busy, _slow_press(terminal), "ms", 2.5)


def _slow_press(terminal: Terminal) -> float:
    """From a key that selects the next particle to the reversed name that shows it."""
    waits, pauses = [], random.Random(1)
    for key, selected in [("l", 1), ("h", 0)] * (_PRESSES // 2):
        terminal.idle(pauses.uniform(0.05, 0.15))
        pressed = terminal.press(key)
        waits.append(terminal.wait_for(rf"\x1b\[1;7;[\d;]*m#{selected}\x1b") - pressed)
    return statistics.quantiles(waits, n=20)[-1] * 1000


def loops() -> Iterator[Ratio]:
    body = '[{factor: "${ -1e9 * pdl_particle_id }"}, {data: ["${ i }"]}]'
    Path("loop.pdl").write_text(f'{{maxIterations: "${{ n }}", index: i, repeat: {body}, join: {{as: array}}}}')
    long, short = (_seconds("loop.pdl", "-n", 2, "-d", f"n: {count}", "--json") for count in (100_000, 10_000))
    yield Ratio("a loop of 100,000 iterations, with a copy in each", "10,000", long, short, "s", 12)


def parsers() -> Iterator[Ratio]:
    """In this process, since starting one takes longer than parsing."""

    def seconds(read: Callable[[str], object], reply: str) -> float:
        return timeit.timeit(lambda: read(reply), number=1)

    fenced = re.compile(r"(.|\n)*```python\n(?P<code>(.|\n)*?)```(.|\n)*", re.MULTILINE)
    search = regex_reader(fenced, "search", ("code",))
    prose = "By [1], the set {x} has \\frac{6}{2} members [sic].\n"
    for work, read, ending in (
        ("a regex that searches 1 MB for a fenced block", search, "```python\nx = 3\n```"),
        ("the same, where the block is never closed", search, "```python\nx = 3\n"),
        ("`parser: json` on 1 MB of prose with brackets", READERS["json"], '{"members": 3,}'),
    ):
        replies = (prose * (size // len(prose)) + ending for size in (1_000_000, 100_000))
        long, short = medians(7, *(partial(seconds, read, reply) for reply in replies))
        yield Ratio(work, "100 KB", long * 1000, short * 1000, "ms", 12)


def checks() -> Iterator[Ratio]:
    """Each attempt is another, since identical ones are checked once."""
    numbers, python = itertools.count(), [sys.executable, "-I", "-c", "import ast, json, traceback"]

    def seconds(check: Callable[[int], object]) -> float:
        return timeit.timeit(lambda: check(next(numbers)), number=1)

    ours, bare = medians(
        21,
        lambda: seconds(lambda n: run_tests(f"x = {n}", [f"assert x == {n}"], sandbox="auto")),
        lambda: cost_of(python).seconds,
    )
    yield Ratio("a check of unit tests, in the sandbox", "starting Python", ours * 1000, bare * 1000, "ms", 0.5)
    header, statement = "Require Import Reals Lra.\nOpen Scope R_scope.", "Theorem t (x : R) : 0 < x -> x < x * x."
    try:
        theorem = load_theorem("t", header, statement, sandbox="auto")
    except ProverMissing:
        return
    attempt = "Require Import Lia Field.\n" + statement + "\nProof. intros h{}. lra. Qed."
    Path("failing.v").write_text(f"{header}\n{attempt.format(0)}")
    ours, bare = medians(
        7,
        lambda: seconds(lambda n: theorem.check(attempt.format(n))),
        lambda: seconds(lambda n: subprocess.run([*theorem.prover.compiler, "failing.v"], capture_output=True)),
    )
    yield Ratio("a failed attempt at a theorem on the reals", "`coqc` on it", ours * 1000, bare * 1000, "ms", 0.25)


def uneven() -> Iterator[Ratio]:
    """A few slow calls decide a run's time, so both get the same ones. Else the ratio would vary by a tenth."""

    def seconds(algorithm: str, seed: int) -> float:
        return _seconds(*_program("chain", 40, 10, f"openai/150x200x0.8/{seed}/{algorithm}"), "--algo", algorithm)

    pairs = [(seconds("async-smc", seed), seconds("is", seed)) for seed in range(9)]
    ours, unresampled = map(statistics.fmean, zip(*pairs, strict=True))
    yield Ratio("chain.pdl with log-normal latency, `async-smc`", "`is`", ours, unresampled, "s", 1.45)
    errors = uneven_walk.errors()
    yield Ratio("its error on a walk where `is` degenerates", "`smc`", errors["async-smc"], errors["smc"], "RMSE", 1.4)


def data() -> Iterator[Ratio]:
    rows = [{"id": n, "text": f"Row {n} says " + "word " * 16, "tags": ["a", "b"]} for n in range(72_000)]
    Path("rows.json").write_text(json.dumps({"rows": rows}))
    Path("rows.pdl").write_text(
        """{maxIterations: 4, repeat: [{def: n, code: "result = pdl_rng.randrange(70000)"},
            {def: row, data: "${ rows[n] }"}, factor: "${ -(row.id % 3) }", "${ row.id % 2 }"], join: {as: lastOf}}"""
    )
    command = [COMMAND, "run", "rows.pdl", "-f", "rows.json", "-n"]
    many, one = (cost_of([*command, count]).kilobytes / 1024 for count in (1000, 1))
    yield Ratio("10 MB of rows, 1,000 particles, 3 resamplings: memory", "one particle", many, one, "MB", 2)
    loading = [sys.executable, "-c", "import json; json.load(open('rows.json'))"]
    ours, bare = medians(5, lambda: cost_of([*command, 1]).seconds, lambda: cost_of(loading).seconds)
    yield Ratio("the same with one particle, whole process", "`json.load` of that file", ours, bare, "s", 6)


def local() -> Iterator[Ratio]:
    if not has_local_model():
        return
    work = "the local model, 8 particles, a prompt of 400 tokens, 8 tokens out"
    yield Ratio(work, "one particle", *shared_prompts.one_call(), "s", 1.4)
    yield Ratio("the same in 6 pieces, SMC: prompt tokens evaluated", "one particle", *shared_prompts.pieces(), "", 2)
    yield Ratio("short_words.pdl", "`--share-prompts off`", *shared_prompts.short_words(), "s", 0.75)


def workspace() -> Iterator[Ratio]:
    repository = workspaces.repository_of_2000_files()
    ours, bare = workspaces.one_copy(repository)
    yield Ratio("a particle's copy of a workspace of 2,000 files", "`cp -r`", ours * 1000, bare * 1000, "ms", 1.5)
    workspaces.add_30000_ignored_files(repository)
    work = "8 particles' start there, with git and 30,000 ignored files"
    yield Ratio(work, "one `cp -r`", *workspaces.eight_starts(repository), "s", 2)


def agents() -> Iterator[Ratio]:
    """The agent prints the median seconds of its calls."""
    agent = [sys.executable, str(HERE / "workloads" / "sdk_agent.py")]

    def program(*arguments: str, between: str = "") -> Path:
        Path("agent.pdl").write_text(f"agent: {json.dumps([*agent, *arguments])}\n{between}")
        return Path("agent.pdl")

    def printed_by(*command: object) -> float:
        return float(subprocess.check_output(list(map(str, command)), stdin=subprocess.DEVNULL))

    def through_us() -> float:
        report = subprocess.check_output([COMMAND, "run", program("20x0", "40"), "-n", "1", "--json"])
        return float(json.loads(report)["distribution"][0]["value"])

    ours, direct = medians(5, through_us, lambda: printed_by(*agent, "20x0", 40))
    yield Ratio(
        "what the endpoint adds to an agent's call", "a direct call", (ours - direct) * 1000, direct * 1000, "ms", 2
    )
    steered = program("20x2000", "5", between="between: {factor: '${ -(pdl_context[-2].content | length) / 10 }'}")
    many, one = medians(3, lambda: _seconds(steered, "-n", 8), lambda: _seconds(steered, "-n", 1))
    yield Ratio("an agent on OpenAI's SDK, SMC, 8 particles, 5 calls of 2 s", "one particle", many, one, "s", 1.6)


def merging() -> Iterator[Ratio]:
    """gpt-oss-20b's recorded final answers, each at the end of a working of its own."""
    try:
        problems = list(map(json.loads, public("reasoning/math500-gpt-oss-20b.jsonl").read_text().splitlines()))[:300]
    except NoData:
        return
    with open("math.jsonl", "w") as rows, open("math.samples.jsonl", "w") as samples:
        for number, problem in enumerate(problems):
            answers = problem["all_answers"][:16]
            replies = [
                f"This takes {steps} steps from $a = 3$. " * 20 + f"\\boxed{{{text}}}" for text, steps in answers
            ]
            print(json.dumps({"prompt": f"Problem {number}.", "replies": replies}), file=samples)
            print(json.dumps({"number": number, "answer": problem["gold_answer"]}), file=rows)
    Path("math.pdl").write_text('{model: recorded/math.samples.jsonl, input: "Problem ${ number }."}')

    def seconds(*more: str) -> float:
        options = "--algo", "maj", "-n", 16, "--grader", "math", "--out", tempfile.mkdtemp(dir=".")
        return cost_of([COMMAND, "eval", "math.pdl", "math.jsonl", *options, *more]).seconds

    times = medians(3, partial(seconds, "--merge", "math"), seconds)
    yield Ratio("`eval` of 300 MATH500 problems, 16 replies each, with `--merge math`", "without", *times, "s", 1.33)


def serve() -> Iterator[Ratio]:
    call = 0.5
    yield Ratio("`serve`: one request, 5 particles, one call of 500 ms", "the call", serving.alone(), call, "s", 1.1)
    first, later, beside = serving.crowds("slow")
    yield Ratio("100 such requests at once, 95th percentile", "the call", max(first, later), call, "s", 3)
    yield Ratio("the same, beside a request that loops for ever", "without it", beside, later, "s", 1.5)
    first, later, beside = serving.crowds("coded")
    yield Ratio("100 at once with a Python block, and so a process each", "the call", later, call, "s", 3)
    yield Ratio("the same, while those processes have still to start", "the call", first, call, "s", 4)
    yield Ratio("the same, started, beside a request that loops for ever", "without it", beside, later, "s", 1.5)
    yield Ratio("the server's memory after 5,000 requests", "after 500", *serving.memory(), "MB", 1.2)


def batch() -> Iterator[Ratio]:
    def megabytes(rows: int, suffix: str) -> float:
        lines = (json.dumps({"question": f"question {number} " * 30}) + "\n" for number in range(rows))
        Path("questions.jsonl").write_text("".join(lines))
        command = [COMMAND, "batch", "record.pdl", "questions.jsonl", "-n", 2, "--out", f"rows{rows}.{suffix}"]
        return cost_of(command).kilobytes / 1024

    call = "{model: m, input: '${ question }', parameters: {mock_response: reply}, def: reply}"
    Path("record.pdl").write_text(f"lastOf: [{call}, data: {{a: '${{ reply }}', b: '${{ question }}'}}]")
    work = "a batch of 20,000 rows: memory"
    yield Ratio(work, "2,000 rows", megabytes(20_000, "csv"), megabytes(2000, "csv"), "MB", 1.2)
    work = "the same, written again as a workbook"
    yield Ratio(work, "2,000 rows", megabytes(20_000, "xlsx"), megabytes(2000, "xlsx"), "MB", 1.2)


GROUPS = (
    checks,
    chain,
    uneven,
    data,
    workspace,
    agents,
    serve,
    batch,
    merging,
    local,
    litellm,
    fan,
    walk,
    growth,
    start,
    keys,
    loops,
    parsers,
)
