import contextlib
import http.client
import json
import os
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from textwrap import dedent

import psutil
import pytest

from tests.conftest import wait_for

CHAT, RESPONSES, MESSAGES = PATHS = ("/v1/chat/completions", "/v1/responses", "/v1/messages")


def body_for(path, model, text, **more):
    if path == RESPONSES:
        return {"model": model, "input": text, **more}
    limit = {"max_tokens": 50} if path == MESSAGES else {}
    return {"model": model, "messages": [{"role": "user", "content": text}], **limit, **more}


class Response:
    def __init__(self, raw):
        self.status, self.headers, self.text = raw.status, raw.headers, raw.read().decode()

    @property
    def json(self):
        return json.loads(self.text)

    @property
    def said(self):
        assert self.status == 200, self.text
        return self.json["choices"][0]["message"]["content"]

    @property
    def events(self):
        return [json.loads(line[6:]) for line in self.text.splitlines() if line.startswith("data: {")]


class Server:
    """`ppdl-tui serve`, as a user starts it."""

    def __init__(self, *arguments, folder=".", environment=None):
        self.temporary = Path(folder, "tmp").absolute()
        self.temporary.mkdir(exist_ok=True)
        self.process = subprocess.Popen(
            [Path(sys.executable).with_name("ppdl-tui"), "serve", "--port", "0", *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            cwd=folder,
            env={**os.environ, "TMPDIR": str(self.temporary), **(environment or {})},
        )
        self.lines = []
        self._reader = threading.Thread(target=lambda: self.lines.extend(self.process.stdout))
        self._reader.start()
        wait_for(lambda: "Serving" in self.output or self.process.poll() is not None)
        assert "Serving" in self.output, self.output
        self.port = int(re.search(r":(\d+)/v1", self.output)[1])
        self.url = f"http://127.0.0.1:{self.port}"

    @property
    def output(self):
        return "".join(self.lines)

    @property
    def family(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def begin(self, method, path, body=None, headers=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers or {})
        return connection

    def send(self, method, path, body=None, headers=None):
        with contextlib.closing(self.begin(method, path, body, headers)) as connection:
            return Response(connection.getresponse())

    def ask(self, model, text="Hi", path=CHAT, headers=None, **more):
        return self.send("POST", path, body_for(path, model, text, **more), headers)

    def ask_later(self, *arguments, **more):
        pool = ThreadPoolExecutor(1)
        with contextlib.ExitStack() as stack:
            stack.callback(pool.shutdown, wait=False)
            return pool.submit(self.ask, *arguments, **more)

    def metric(self, name):
        found = re.search(rf"^{re.escape(name)} (\S+)", self.send("GET", "/metrics").text, re.MULTILINE)
        return float(found[1]) if found else 0

    def sees(self, text):
        wait_for(lambda: text in self.output)

    def close(self):
        self.process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(10)
        self.process.kill()
        self.process.wait()
        self._reader.join()
        self.process.stdout.close()


@pytest.fixture
def start(write):
    servers = []

    def start(*arguments, **environment):
        servers.append(Server(*arguments, environment=environment))
        return servers[-1]

    yield start
    for server in servers:
        server.close()


@contextlib.contextmanager
def serving(folder, programs, *arguments, **environment):
    """For a server that a module's tests share."""
    for name, text in programs.items():
        (folder / name).write_text(dedent(text).lstrip("\n"))
    names = [name for name in programs if name.endswith(".pdl")]
    with contextlib.closing(Server(*names, *arguments, folder=folder, environment=environment)) as server:
        yield server
