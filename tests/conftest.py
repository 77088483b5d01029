import gc
import itertools
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from textwrap import dedent

import pytest

import ppdl
from ppdl.models.local.servers import SERVERS
from ppdl.models.local.weights import weights_of
from ppdl.models.request import Request
from ppdl.scorers.rocq.prover import ProverMissing, find_prover
from ppdl_tui.system.folders import EXAMPLES
from ppdl_tui.system.processes import collect_garbage_seldom
from tests.loopback import Loopback, Served

TESTS = Path(__file__).parent
SHARED = TESTS.parent.parent / "shared"
PAPER = SHARED / "paper"
RIGHT_CODE = "def centered_hexagonal_number(n):\n    return 1 + 3 * n * (n - 1)\n"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"prover", "smollm2", "frameworks"} & set(item.fixturenames):
            item.add_marker(pytest.mark.long)


def pytest_collection_finish():
    """With LiteLLM and Textual loaded, Python's own pace of collecting garbage takes much of the suite's time."""
    collect_garbage_seldom()
    gc.freeze()


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(autouse=True)
def private_environment(tmp_path_factory, monkeypatch):
    """No test sees the user's keys, provider addresses or saved runs."""
    home = tmp_path_factory.mktemp("home")
    for kind in ("STATE", "CONFIG", "CACHE"):
        monkeypatch.setenv(f"XDG_{kind}_HOME", str(home / kind.lower()))
    monkeypatch.setenv("PPDL_LOCAL_THREADS", "1")  # other tests run beside it
    for name in list(os.environ):
        if name.upper().endswith(("_API_KEY", "_APIKEY", "_API_BASE", "_BASE_URL", "_PROXY")) or name == "NO_COLOR":
            monkeypatch.delenv(name)


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file into the working folder, which is a temporary one."""
    monkeypatch.chdir(tmp_path)

    def write(text, name="main.pdl"):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write


@pytest.fixture
def run(write):
    """Runs a program's text: as one particle under `is`, unless told otherwise."""
    return lambda text, **settings: ppdl.run(write(text), **{"algorithm": "is", "particles": 1, "seed": 1, **settings})


@pytest.fixture
def cli():
    def cli(*arguments, **options):
        command = [Path(sys.executable).with_name("ppdl-tui"), *map(str, arguments)]
        return subprocess.run(
            command, capture_output=True, encoding="utf-8", **{"input": "", "timeout": 100, **options}
        )

    return cli


@pytest.fixture
def serve(monkeypatch):
    """Starts a loopback server, and points `openai/…` models at it."""
    servers = []

    def serve(answer, tls=None):
        servers.append(Loopback(answer, tls).__enter__())
        monkeypatch.setenv("OPENAI_API_BASE", servers[-1].url)
        monkeypatch.setenv("OPENAI_API_KEY", "sk-loopback-0123456789")
        return servers[-1]

    yield serve
    for server in servers:
        server.__exit__(None, None, None)


@pytest.fixture
def example(write):
    """The bundled example in the working folder, on a scripted model that does not dawdle."""
    for file in EXAMPLES.glob("hexagonal.*"):
        write(re.sub(r"delay: [\d.]+", "delay: 0", file.read_text()).replace("second: 14", "second: 2000"), file.name)
    return Path("hexagonal.pdl")


@pytest.fixture
def numbered(serve):
    """A server whose every reply is another sample. A judge gets a verdict."""
    numbers = itertools.count()
    return serve(lambda body: Served(p_true=0.7) if body.get("logprobs") else f"sample{next(numbers)}")


@pytest.fixture
def paper(tmp_path):
    """A folder with the paper's listings, and with our own versions of what they import."""
    if not PAPER.is_dir():
        pytest.skip("the paper's listings are not part of this repository; they are read from ../shared/paper")
    folder = shutil.copytree(TESTS / "supplies", tmp_path / "mbpp")
    for listing in PAPER.glob("*.pdl"):
        shutil.copyfile(listing, folder / listing.name)
    return folder


@pytest.fixture
def public_data():
    if not (SHARED / "data").is_dir():
        pytest.skip("the public data sets are not part of this repository; they are read from ../shared/data")
    return SHARED / "data"


@pytest.fixture
def paper_server(serve):
    """Answers the plan, judge and code requests of the paper's coding programs."""

    def answer(body):
        if body.get("logprobs"):
            return Served(p_true=0.8)
        if "executable Python function" in body["messages"][-1]["content"]:
            return f"Here it is.\n```python\n{RIGHT_CODE}```\n"
        return "Add up the rings."

    return serve(answer)


@pytest.fixture
def smollm2():
    """The address of the local model's server, which the tests of one process share."""
    return SERVERS.address_of(weights_of(Request("local/smollm2", ()))).result()


@pytest.fixture(scope="session")
def prover():
    try:
        return find_prover()
    except ProverMissing as missing:
        if os.environ.get("CI"):
            raise
        pytest.skip(missing.problem.message)


@pytest.fixture
def frameworks(monkeypatch):
    """The Python that has the real SDKs and agent frameworks."""
    if not (python := TESTS.parent / ".venv/frameworks/bin/python").exists():
        pytest.skip("`make test-long` sets up the environment of the frameworks")
    for name in ("LANGSMITH_TRACING", "LANGCHAIN_TRACING_V2"):
        monkeypatch.setenv(name, "false")
    monkeypatch.setenv("OTEL_SDK_DISABLED", "true")
    return python
