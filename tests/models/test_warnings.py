"""What a run says about a model that cannot do what it is asked."""

import math
import re
import struct
from pathlib import Path

import pytest

from ppdl.models.local.weights import weights_of
from ppdl.models.request import Request
from ppdl.models.services.structured import response_format
from tests.loopback import Served


@pytest.mark.parametrize(
    ("status", "said"), [(500, "image input is not supported - hint: provide the mmproj"), (501, "Not Implemented")]
)
def test_a_refusal_that_cannot_change_is_tried_once(run, serve, status, said):
    server = serve(lambda body: Served(said, status=status))
    assert said in run("{model: openai/m, input: hi}").errors[0].problem.message and len(server.requests) == 1


def test_a_parameter_that_litellm_refuses_gets_a_hint_that_works_here(run, serve):
    serve(lambda body: "Nile")
    program = "{model: openai/o3, input: hi, parameters: {temperature: 0.3}}"
    problem = run(program).errors[0].problem
    assert "drop_params: true" in problem.hint and "litellm" not in problem.message
    assert run(program.replace("0.3", "0.3, drop_params: true")).best == "Nile"


@pytest.mark.parametrize("command", [["run"], ["batch", "rows.jsonl", "--out", "out.csv"]], ids=["run", "batch"])
def test_a_long_wait_shows_off_a_terminal(write, cli, serve, command):
    serve(lambda body: Served("slow down", status=429, headers={"retry-after": "30"}))
    write('{"q": 1}', "rows.jsonl")
    done = cli(command[0], write("{model: openai/m, input: hi}"), *command[1:], "--timeout", 1.5)
    assert len(re.findall("note: Waiting 30 s .* slow down", done.stderr)) == 1


@pytest.mark.parametrize(("both", "warnings"), [(0.02, 1), (0.5, 0)])
def test_a_judge_that_meant_neither_verdict_is_reported(run, serve, both, warnings):
    chances = {"true": 0.7 * both, "false": 0.3 * both, "The": 1 - both}
    tops = [{"token": token, "logprob": math.log(chance)} for token, chance in chances.items()]
    serve(lambda body: Served("true", choice={"logprobs": {"content": [tops[0] | {"top_logprobs": tops}]}}))
    report = run('${ stdlib.llm_as_judge("openai/j", "Is it?") }')
    assert math.exp(report.best) == pytest.approx(0.7) and len(report.warnings) == warnings


def test_recorded_samples_say_when_two_rows_match(run, write):
    write('{"prompt": "2 + 2", "replies": ["4"]}\n{"prompt": "12 + 30", "replies": ["42"]}', "s.jsonl")
    assert run("{model: recorded/s.jsonl, input: 2 + 2}").warnings == ()
    assert "lines 2 and 1" in run("{model: recorded/s.jsonl, input: 12 + 30 is 42. And 2 + 2}").warnings[0]


@pytest.mark.parametrize(
    ("field", "is_strict"),
    [
        ({"enum": ["EUR", "USD"]}, True),
        ({"type": ["string", "null"]}, True),
        ({"anyOf": [{"const": 1}, {"type": "null"}]}, True),
        ({"enum": [[1], [2]]}, False),
        ({"type": "string", "not": {"const": ""}}, False),
        ({}, False),
    ],
)
def test_a_closed_schema_is_strict(field, is_strict):
    schema = {"type": "object", "properties": {"a": field}, "required": ["a"], "additionalProperties": False}
    assert response_format(schema)["json_schema"]["strict"] is is_strict


def real_weights():
    return weights_of(Request("local/smollm2", ())).read_bytes()


@pytest.mark.long
def test_a_file_with_no_chat_template_gets_a_warning(run, write):
    Path("base.gguf").write_bytes(real_weights().replace(b"tokenizer.chat_template", b"tokenizer.lost_template"))
    report = run("{model: local/base.gguf, input: hi, parameters: {max_tokens: 1}}")
    assert report.distribution and "no chat template" in report.warnings[0]


@pytest.mark.long
def test_a_split_model_loads_through_the_links_of_a_cache(run, write):
    def with_split(whole, number):
        """The three entries take 82 bytes, and a fourth fills up to a multiple of the alignment."""
        entries = [(b"split.no", 2, struct.pack("<H", number)), (b"split.count", 2, struct.pack("<H", 2))]
        entries += [(b"split.tensors.count", 5, struct.pack("<i", tensors)), (b"x", 0, b"\0")]
        added = b"".join(struct.pack("<Q", len(key)) + key + struct.pack("<I", kind) + v for key, kind, v in entries)
        return whole[:16] + struct.pack("<Q", struct.unpack("<Q", whole[16:24])[0] + 4) + added + whole[24:]

    weights = real_weights()
    [tensors] = struct.unpack("<Q", weights[8:16])
    write("", "blobs/keep"), write("", "snapshot/keep")
    for number, whole in enumerate([weights, weights[:8] + bytes(16)]):
        Path(f"blobs/{number}").write_bytes(with_split(whole, number) + bytes(32))
        Path(f"snapshot/m-0000{number + 1}-of-00002.gguf").symlink_to(f"../blobs/{number}")
    program = "{model: local/snapshot/m-00001-of-00002.gguf, input: The capital of France is, parameters: PARAMETERS}"
    program = program.replace("PARAMETERS", "{max_tokens: 6, temperature: 0}")
    assert run(program).best == run(program, model="local/smollm2").best
    Path("snapshot/m-00002-of-00002.gguf").unlink()
    assert "00002-of-00002.gguf is missing" in run(program).errors[0].problem.message


def test_a_character_that_pieces_cut_is_not_lost_on_the_real_model(run):
    piece = "{model: local/smollm2, continue: true, parameters: {max_tokens: 2, temperature: 0}}"
    report = run(
        f"[Continue the row., {{role: assistant, content: 🦔🦔🦔🦔🦔🦔}}, {{repeat: {piece}, maxIterations: 2}}]"
    )
    assert report.best == "🦔🦔"
