import json

import pytest

from ppdl.language.changes import may_change
from ppdl.language.library import Library, read_source
from ppdl.runs.defaults import settings_for
from ppdl.runs.run import Run

READS = [
    "[{def: row, data: '${ rows[pdl_particle_id] }'}, '${ row.tags | length }']",
    "[{def: n, data: '${ rows | length }'}, code: 'import random; result = random.randrange(n)']",
    "[{for: {row: '${ rows[:2] }'}, repeat: {code: 'result = len(row[\"tags\"])'}}]",
    "[{def: r, model: m, input: '${ rows[0] }', parameters: {mock_response: a}}, code: 'import os; result = r']",
    "code: 'import random; result = random.choice(rows)'",
    "code: 'from collections import Counter; result = Counter(len(row) for row in rows).most_common(1)'",
    'code: "found, n = 0, 0\\nkept = []\\nfor row in rows:\\n  kept.append(row); n += 1\\nresult = kept"',
    "code: \"sizes = {}\\nfor row in rows:\\n  sizes[row['text']] = len(row)\\nprint(sizes)\\nresult = sizes\"",
    "[{def: lib, import: reads}, {call: '${ lib.size }', args: {row: '${ rows[0] }'}}, '${ lib.size(rows[1]) }']",
    "[include: reads.pdl, '${ size(rows[0]) }']",
]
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


@pytest.mark.parametrize("program", READS)
def test_what_is_only_read_need_not_be_copied(write, program):
    path = write(program)
    library = Library(read_source(path))
    assert not may_change(library, library.program(path), "rows")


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
