import sys
from textwrap import dedent

import psutil
import pytest

# An agent on no SDK starts in a few hundredths of a second.
PLAIN = """
import json, os, sys, time, urllib.error, urllib.request

def post(path, **body):
    headers = {"Authorization": "Bearer " + os.environ["OPENAI_API_KEY"]}
    request = urllib.request.Request(os.environ["OPENAI_BASE_URL"] + path, json.dumps(body).encode(), headers)
    try:
        return json.load(urllib.request.urlopen(request))
    except urllib.error.HTTPError as error:
        return {"status": error.code, **json.load(error)}

def ask(*texts):
    messages = [{"role": ("user", "assistant")[place % 2], "content": text} for place, text in enumerate(texts)]
    return post("/chat/completions", model="m", messages=messages)["choices"][0]["message"]["content"]
"""


@pytest.fixture
def agent_program(write):
    """The text of a program whose agent is this Python."""

    def agent_program(code, more="", plain=True):
        write((PLAIN if plain else "") + dedent(code), "my_agent.py")
        return f"agent: [{sys.executable}, {'-S, ' * plain}my_agent.py]\n{more}"

    return agent_program


def living(word="my_agent.py"):
    """Of this test's folder."""
    found, here = [], psutil.Process().cwd()
    for process in psutil.process_iter(["cmdline", "status"]):
        line = " ".join(process.info["cmdline"] or ())
        if word in line and here in line and process.info["status"] != psutil.STATUS_ZOMBIE:
            found.append(process)
    return found
