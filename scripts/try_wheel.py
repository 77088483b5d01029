"""Builds the wheel, installs it alone, and uses it from outside the clone. With an argument, tries that command."""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.measuring import on_a_terminal

ROOT = Path(__file__).parent.parent


def output_of(*command: object, status: int = 0) -> str:
    done = subprocess.run(list(map(str, command)), stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode != status:
        sys.exit(f"{command} ended with status {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stderr if status else done.stdout


def expect(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"not so: {what}")
    print(f"ok: {what}")


def install() -> Path:
    output_of(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", "dist", ROOT)
    output_of(sys.executable, "-m", "venv", "empty")
    # Compiling LiteLLM would take longer than all the rest.
    output_of("empty/bin/pip", "install", "--no-compile", "-c", ROOT / "constraints.txt", *Path("dist").glob("*.whl"))
    return Path("empty/bin/ppdl-tui").absolute()


def use(command: Path) -> None:
    expect(output_of(command, "--version").startswith("ppdl-tui, version"), "it has a version")
    with on_a_terminal([command]) as terminal:
        terminal.wait_for("hexagonal.pdl")
        terminal.press("\r")
        terminal.wait_for("scripted model")
        for theme in ("light", "terminal", "colour-blind"):
            terminal.press("t")
            terminal.wait_for(f"Theme: {theme}")
    print("ok: the picker opens an example, in every theme")
    output_of(command, "examples", "copied")
    programs = sorted(Path("copied").glob("*.pdl"))
    expect(len(programs) == len(list((ROOT / "examples").glob("*.pdl"))), "all examples are copied")
    programs.remove(on_local_model := Path("copied/short_words.pdl"))
    said = output_of(command, "run", on_local_model, status=1)
    expect("pip install xllamacpp" in said, "without the local model, it says how to install it")
    with ThreadPoolExecutor(4) as pool:
        for program, text in zip(
            programs, pool.map(lambda p: output_of(command, "run", p, "--json"), programs), strict=True
        ):
            expect(json.loads(text)["distribution"] and not json.loads(text)["errors"], f"{program.name} runs")
    Path("server.pdl").write_text("{model: openai/any, tools: [mcp: [any-server]]}")
    said = output_of(command, "run", "server.pdl", status=1)
    expect("pip install '.[mcp]'" in said, "without the extra mcp, it says how to install it")
    evaluation = (command, "eval", "copied/gsm8k.pdl")
    for extra, arguments in {
        "math": ("copied/gsm8k.jsonl", "--grader", "math"),
        "parquet": ("rows.parquet",),
        "cluster": ("copied/gsm8k.jsonl", "--cluster", "local"),
    }.items():
        said = output_of(*evaluation, *arguments, status=1 if extra == "cluster" else 2)
        expect(f"pip install '.[{extra}]'" in said, f"without the extra {extra}, it says how to install it")


if __name__ == "__main__":
    given = [Path(argument).absolute() for argument in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ.update(XDG_STATE_HOME=folder, XDG_CONFIG_HOME=folder)
        use(given[0] if given else install())
