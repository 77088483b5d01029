"""Whatever is wrong with a request is the client's mistake, and never a failure of the server's."""

import copy
import json

import pytest

from tests.serving.conftest import CHAT, MESSAGES, RESPONSES, body_for, serving

pytestmark = pytest.mark.long

SCHEMA = {"type": "object"}
WHOLE = {
    CHAT: {
        "messages": [
            {"role": "assistant", "tool_calls": [{"id": "a", "function": {"name": "f", "arguments": "{}"}}]},
            {"role": "tool", "tool_call_id": "a", "content": "1"},
            {"role": "user", "content": [{"type": "text", "text": "Hi"}]},
        ],
        "tools": [{"type": "function", "function": {"name": "f", "parameters": SCHEMA}}],
        "stream_options": {"include_usage": True},
        "tool_choice": "auto",
    },
    RESPONSES: {
        "input": [
            {"type": "function_call", "call_id": "a", "name": "f", "arguments": "{}"},
            {"type": "function_call_output", "call_id": "a", "output": "1"},
            {"role": "user", "content": [{"type": "input_text", "text": "Hi"}]},
        ],
        "tools": [{"type": "function", "name": "f", "parameters": SCHEMA}],
        "instructions": "Be brief.",
        "text": {"format": {"type": "text"}},
        "previous_response_id": None,
    },
    MESSAGES: {
        "messages": [
            {"role": "assistant", "content": [{"type": "tool_use", "id": "a", "name": "f", "input": {}}]},
            {"role": "user", "content": [{"type": "tool_result", "tool_use_id": "a", "content": "1"}]},
        ],
        "tools": [{"name": "f", "input_schema": SCHEMA}],
        "system": [{"type": "text", "text": "Be brief."}],
        "tool_choice": {"type": "auto"},
        "max_tokens": 50,
    },
}
WRONG = [None, 1, "yes", "\ud800", [[1]], {"a": {}}]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("served"), {"echo.pdl": "Said ${ question }"}, "-n", 1) as server:
        yield server


def places_in(value, place=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, item in items:
        yield (*place, key)
        yield from places_in(item, (*place, key))


def with_value_at(place, value, body):
    changed = inner = copy.deepcopy(body)
    for key in place[:-1]:
        inner = inner[key]
    inner[place[-1]] = value
    return changed


@pytest.mark.parametrize("path", WHOLE)
def test_any_field_of_any_type(server, path):
    whole = {"model": "echo", "stream": True, **WHOLE[path]}
    assert server.send("POST", path, whole).status == 200
    failures = []
    for place in places_in(whole):
        for value in WRONG:
            if server.send("POST", path, with_value_at(place, value, whole)).status not in (200, 400, 404):
                failures.append((place, value))
    assert failures == [], server.output[-3000:]
    assert "Traceback" not in server.output


@pytest.mark.parametrize("value", ["NaN", "1e999", "[" * 800 + "]" * 800])
def test_json_that_could_not_be_passed_on(server, value):
    body = json.dumps(body_for(CHAT, "echo", "Hi", stop="?")).replace('"?"', value)
    assert server.send("POST", CHAT, body).status == 400
