"""The real `mcp-server-time` and `mcp-server-git`, and a server on the official SDK over HTTP."""

import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.agents.conftest import results_in
from tests.conftest import wait_for
from tests.loopback import Served
from tests.workspace.conftest import everything_in, git, repo  # noqa: F401

pytestmark = pytest.mark.long

NOON = {"source_timezone": "UTC", "time": "12:00", "target_timezone": "Asia/Tokyo"}
IN_COPY = {"repo_path": "/pdl_folder"}
OWN_SERVER = """
    import os, sys, time
    from mcp.server.mcpserver import MCPServer

    server = MCPServer("own")

    @server.tool()
    def pay(amount: int) -> str:
        with open("paid.txt", "a") as file:
            print(amount, file=file)
        return f"paid in {os.environ.get('CURRENCY')}"

    @server.tool()
    def crash() -> str:
        os._exit(1)

    @server.tool()
    def hang() -> str:
        open("hanging", "w")
        time.sleep(600)

    server.run("streamable-http", port=int(sys.argv[1])) if sys.argv[1:] else server.run()
"""


def program(server, more=""):
    return f"{{model: openai/m, input: Help., tools: [{server}]{more}}}"


def servers():
    children = psutil.Process().children(recursive=True)
    words = (" ".join(child.cmdline()) for child in children if child.status() != psutil.STATUS_ZOMBIE)
    return [line for line in words if "mcp-server" in line or "own_server.py" in line]


@pytest.fixture(autouse=True)
def no_server_outlives_a_run(monkeypatch):
    monkeypatch.setenv("OTEL_SDK_DISABLED", "true")
    yield
    assert servers() == []


def test_all_particles_share_a_server_that_only_reads(run, serve):
    most = []

    def answer(body):
        most.append(len(servers()))
        calls = [("convert_time", NOON), ("convert_time", NOON | {"time": "late"})]
        return " | ".join(results_in(body)) if results_in(body) else Served(tool_calls=calls)

    server = serve(answer)
    report = run(program("{mcp: [mcp-server-time], only: [convert_time]}"), particles=3)
    assert "T21:00:00+09:00" in report.best and "| Error: " in report.best and max(most) == 1
    assert [tool["function"]["name"] for tool in server.requests[0]["tools"]] == ["convert_time"]
    assert not any("share the MCP server" in warning for warning in report.warnings)


def test_a_server_in_the_particles_folder_is_its_own_and_a_copy_gets_another(run, repo, agent):  # noqa: F811
    branch = [("git_create_branch", IN_COPY | {"branch_name": "mine"})]
    agent([("git_add", IN_COPY | {"files": ["a.txt"]})], branch, [("git_diff_staged", IN_COPY)])
    between = ", between: {factor: '${ -50 * pdl_particle_id }'}"
    before = everything_in(repo)
    text = program('{mcp: [mcp-server-git, -r, "${ pdl_folder }"]}', between)
    report = run(text, workspace="repo", algorithm="smc", particles=2)
    (answer,) = report.distribution
    assert "Created branch 'mine'" in answer.value and "+uncommitted" in answer.value and "Error" not in answer.value
    assert (answer.count, report.warnings, everything_in(repo)) == (2, (), before)


def test_a_shared_server_that_acts_is_warned_of_once_and_can_be_deferred(run, repo, agent):  # noqa: F811
    agent([("git_create_branch", {"repo_path": "repo", "branch_name": "won"}), ("git_create_branch", {})])
    entry = "{mcp: [mcp-server-git], only: [git_status, git_commit, git_create_branch], deferred: [git_create_branch]}"
    report = run(program(entry), particles=3, apply=True)
    (warning,) = (warning for warning in report.warnings if "share the MCP server" in warning)
    assert "not marked read-only: git_commit." in warning and "| Error: bad arguments" in report.best
    assert [entry.state for entry in report.applied] == ["done"] and "won" in git("branch")


def test_a_server_is_reached_over_http(run, write, agent):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    agent([("pay", {"amount": 3})])
    text = program(f"{{mcp: 'http://127.0.0.1:{port}/mcp', headers: {{X-Shop: one}}, deferred: true}}")
    assert "cannot be used" in run(text).errors[0].problem.message
    with subprocess.Popen([sys.executable, write(OWN_SERVER, "own_server.py"), str(port)]) as process:
        try:
            wait_for(lambda: any(each.status == "LISTEN" for each in psutil.Process(process.pid).net_connections()))
            report = run(text, particles=2, apply=True)
        finally:
            process.kill()
    assert report.not_applied is None and Path("paid.txt").read_text() == "3\n"


def test_a_server_that_dies_or_hangs_fails_the_call_and_not_the_run(run, write, agent):
    write(OWN_SERVER, "own_server.py")
    agent([("crash", {})], [("pay", {"amount": 1})], [("hang", {})])
    report = run(program(f"{{mcp: [{sys.executable}, own_server.py], env: {{CURRENCY: yen}}, timeout: 2}}"))
    crashed, paid, hung = report.best.split(" | ")
    assert crashed.startswith("Error: the server failed") and (paid, hung) == (
        "paid in yen",
        "Error: it was given up after 2 s",
    )


def test_a_server_that_hangs_goes_with_a_command_that_is_interrupted(write, agent):
    write(OWN_SERVER, "own_server.py")
    agent([("hang", {})])
    command = [
        Path(sys.executable).with_name("ppdl-tui"),
        "run",
        write(program(f"{{mcp: [{sys.executable}, own_server.py]}}")),
    ]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as process:
        wait_for(Path("hanging").exists)
        family = psutil.Process(process.pid).children(recursive=True)
        process.terminate()
    assert len(family) >= 2
    assert [each for each in family if each.is_running() and each.status() != psutil.STATUS_ZOMBIE] == []


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ("{mcp: [no-such-server]}", 'the MCP server "no-such-server" cannot be used: there is no such command'),
        ("{mcp: [sh, -c, 'echo out of order >&2']}", "it last wrote: out of order"),
        ("{mcp: [mcp-server-git, -r, '${ pdl_folder }']}", "/pdl_folder is not a valid Git repository"),
        ("{mcp: [mcp-server-time], deferred: [convert]}", 'the server has no tool "convert"'),
    ],
)
def test_a_server_that_cannot_be_used_is_named_before_anything_is_paid(run, agent, entry, said):
    server = agent()
    (failure,) = run(program(entry), particles=2).errors
    assert said in str(failure.problem) and failure.problem.position.line == 1 and not server.requests
