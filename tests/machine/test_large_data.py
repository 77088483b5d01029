import json

import pytest

from ppdl.machine.copies.copying import Copier
from ppdl.runs.defaults import settings_for
from ppdl.runs.run import Run

READS = {
    "[{def: row, data: '${ rows[pdl_particle_id] }'}, '${ row.tags | length }']": 0,
    "[{def: n, data: '${ rows | length }'}, code: 'import random; result = random.randrange(n) < n']": True,
    "[{for: {row: '${ rows[:2] }'}, repeat: {code: 'result = len(row[\"tags\"])'}}]": "00",
    "[{def: r, model: m, input: '${ rows[0] }', parameters: {mock_response: a}}, code: 'import os; result = r']": "a",
    "[{def: lib, import: reads}, {call: '${ lib.size }', args: {row: '${ rows[0] }'}}, '${ lib.size(rows[1]) }']": 400,
    "[include: reads.pdl, '${ size(rows | first) + size(rows | last) }']": 1200,
    "[factor: -1, '${ pdl_rng.random() }', '${ [rows[-1].text[:3], rows[200] is defined] }']": ["199", False],
}
CHANGES = [
    "code: \"result = rows[0]['tags'].append(1)\"",
    "{def: row, data: '${ rows[0] }'}, '${ row.tags.append(1) }'",
    "{for: {row: '${ rows[:1] }'}, repeat: {code: 'row[\"tags\"] += [1]; result = 1'}}",
    "{def: f, function: {row: object}, return: '${ row.tags.append(1) }'}, '${ f(rows[0]) }'",
    "{def: f, code: 'result = lambda row: row[\"tags\"].append(1)'}, code: 'result = list(map(f, rows[:1]))'",
    "{def: f, code: 'result = lambda row: row[\"tags\"].append(1)'}, {call: '${ f }', args: {row: '${ rows[0] }'}}",
    "{match: '${ rows[0] }', with: [{case: {object: {tags: {any: null, def: t}}}, then: '${ t.append(1) }'}]}",
    "'${ pdl_scope.rows[0].tags.append(1) }'",
    "code: 'kept = []; kept.append(rows[0]); result = kept[0][\"tags\"].append(1)'",
    "code: 'tags = []; tags = rows[0][\"tags\"]; tags += [1]; result = 1'",
    "code: 'tags = []; result = (lambda tags: tags.append(1))(rows[0][\"tags\"])'",
    "code: 'own = {0: rows[0][\"tags\"]}; own[0] += [1]; result = 1'",
    "code: 'result = rows[0][\"tags\"].__iadd__([1])'",
    "{def: tags, data: '${ rows[0].tags }'}, code: \"if not rows: tags = []\\nresult = tags.append(1)\"",
    "{def: m, code: 'import heapq; result = heapq'}, code: 'result = m.heappush(rows[0][\"tags\"], 1)'",
    "{def: choice, code: 'result = lambda rows: rows[0][\"tags\"].append(1)'}, '${ choice(rows) }'",
    "{def: all, get: rows}, '${ all[0].tags.append(1) }'",
    "{def: pop, data: '${ rows.pop }'}, '${ pop(0).tags.append(5) }', '${ rows[0].tags.append(1) }'",
    "'${ (rows | first).tags.append(1) }', factor: '${ -pdl_particle_id }', '${ pdl_rng.random() }'",
    "{def: row, data: '${ rows[0] }'}, factor: '${ -pdl_particle_id }', '${ row.tags.append(pdl_rng.random()) }'",
    "{def: row, data: '${ rows[0] }'}, {code: 'result = len(rows)'}, '${ row.tags.append(1) }'",
    'code: \'import sys; result = sys._getframe().f_locals["ro" + "ws"][0]["tags"].append(1)\'',
    "include: changes.pdl",
    "{def: row, include: gives.pdl}, '${ row.tags.append(1) }'",
    "{def: lib, import: defines}, '${ lib.tag(rows[0]) }'",
]
FILES = {
    "reads.pdl": "defs: {size: {function: {row: object}, return: '${ row.text | length }'}}",
    "changes.pdl": "${ rows[0].tags.append(1) }",
    "gives.pdl": "${ rows[0] }",
    "defines.pdl": "defs: {tag: {function: {row: object}, return: '${ row.tags.append(1) }'}}",
}


@pytest.fixture(autouse=True)
def files(write):
    write(json.dumps({"rows": [{"tags": [], "text": f"{row} " * 200} for row in range(200)]}), "rows.json")
    write("data-file: rows.json", "main.run.yaml")
    for name, text in FILES.items():
        write(text, name)


@pytest.fixture
def copied(monkeypatch):
    """The lists and dicts that were copied."""
    originals, fill = [], Copier._fill
    monkeypatch.setattr(Copier, "_fill", lambda self, shell, old: (originals.append(old), fill(self, shell, old)))
    return originals


@pytest.mark.parametrize(("program", "result"), READS.items())
async def test_only_what_is_read_is_copied(write, copied, program, result):
    path = write(program)
    report = await Run(path, settings_for(path, {})).execute()
    assert report.best == result and not any(len(each) == 200 for each in copied)


async def test_what_is_shared_is_copied_once_for_the_run_and_seen_by_all(write, copied):
    path = write("code: result = rows.pop()['text'][:3]")
    settings = settings_for(path, {"share_data": ["rows"]})
    report = await Run(path, settings).execute()
    assert sorted(answer.value for answer in report.distribution) == ["195", "196", "197", "198", "199"]
    assert len(settings.data["rows"]) == 200 and sum(each is settings.data["rows"] for each in copied) == 1


async def test_much_copying_is_mentioned_with_the_way_out(write, monkeypatch):
    monkeypatch.setattr("ppdl.machine.runtime._MUCH_COPYING", 1000)
    path = write("code: result = len(rows)")
    assert "--share-data rows" in (await Run(path, settings_for(path, {})).execute()).warnings[0]
    assert (await Run(path, settings_for(path, {"share_data": "rows"})).execute()).warnings == ()


def test_a_misspelt_name_is_not_shared_in_silence(write, cli):
    done = cli("run", write("hello"), "--share-data", "row")
    assert done.returncode == 2 and 'did you mean "rows"' in done.stderr


@pytest.mark.parametrize("reading", ["${ rows[0].nothing }", "${ rows[200] }", "${ rows.nothing }"])
async def test_a_missing_cell_is_the_same_error_as_in_small_data(write, reading):
    path = write(reading)
    large, small = [
        await Run(path, settings_for(path, {"data": data})).execute() for data in ({}, {"rows": [{"text": ""}]})
    ]
    assert large.errors and large.errors == small.errors


@pytest.mark.parametrize("shuffling", ["pdl_rng.shuffle(rows)", "__import__('random').shuffle(rows)"])
async def test_one_particles_shuffle_leaves_the_others_rows_in_order(write, shuffling):
    path = write(f"code: result = rows[0]['text'][0]; {shuffling}")
    report = await Run(path, settings_for(path, {"seed": 1})).execute()
    assert [(answer.value, answer.count) for answer in report.distribution] == [("0", 5)]


@pytest.mark.parametrize("change", CHANGES)
async def test_a_change_stays_with_its_particle(write, change):
    path = write(f"lastOf: [{change}, '${{ rows[0].tags | length }}']")
    report = await Run(path, settings_for(path, {})).execute()
    assert [(answer.value, answer.count) for answer in report.distribution] == [(1, 5)]
