import json

import pytest

ASK = """
    lastOf:
    - {model: openai/m, input: "${ question }", def: reply}
    - factor: ${ -(reply | length) }
    - ${ reply }
"""


@pytest.fixture
def dataset(write):
    return lambda rows, name="rows.jsonl": write("".join(json.dumps(row) + "\n" for row in rows), name)


@pytest.fixture
def evaluate(cli):
    """The JSON of `ppdl-tui eval main.pdl rows.jsonl`."""

    def evaluate(*options, status=0):
        done = cli("eval", "main.pdl", "rows.jsonl", "--out", "out", "--json", *options)
        assert done.returncode == status, done.stderr
        return json.loads(done.stdout)

    return evaluate
