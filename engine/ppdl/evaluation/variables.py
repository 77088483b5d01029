"""Whether the rows' fields are the variables that the program reads."""

import contextlib
import dataclasses
import re

from ppdl.errors import PdlError, Problem
from ppdl.evaluation.datasets.rows import Row, read_rows
from ppdl.evaluation.intake import variables_of
from ppdl.evaluation.plan import Plan
from ppdl.language.analysis.checker import check
from ppdl.runs.defaults import settings_for


def field_in_use(plan: Plan) -> str | None:
    """One that the program reads and the rows have."""
    findings = check(plan.program)
    for name in dict.fromkeys([*plan.renames, *findings.undefined, *sorted(findings.inputs), *plan.settings.data]):
        with contextlib.suppress(PdlError):  # the reading proper says what is wrong
            if (first := next(read_rows(plan.dataset, name, plan.columns), None)) and name in first.fields:
                return name
    return None


def unused_fields(plan: Plan, row: Row, text: str) -> list[str]:
    """With fields under other names, every row would fail, or would silently run on the program's default data."""
    own = variables_of(dataclasses.replace(plan, settings=dataclasses.replace(plan.settings, data={})), row)
    findings = check(plan.program)
    if findings.errors:
        raise PdlError(findings.errors[0])

    def is_read(name: str) -> bool:
        return name in findings.undefined or bool(re.search(rf"(\$\{{[^}}]*|code:.*)\b{re.escape(name)}\b", text, re.S))

    wanted = [*findings.undefined, *plan.settings.data]
    if wanted and not any(name in wanted or is_read(name) for name in own):
        hint = f"the program takes {', '.join(dict.fromkeys(wanted))}; see --rename OLD=NEW"
        raise PdlError(Problem(f"the program uses none of the fields {', '.join(own)}", row.position, hint))
    defaults = settings_for(plan.program, {}).data
    supplied = [name for name in defaults if name not in own and plan.settings.data.get(name) == defaults[name]]
    read = [name for name in supplied if is_read(name)]
    ignored = [name for name in own if name not in findings.undefined and not (name in wanted and is_read(name))]
    if not read or not ignored:
        return []
    likeliest = max(ignored, key=lambda name: (type(own[name]) is type(defaults[read[0]]), len(str(own[name]))))
    return [
        f"The program ignores the rows' {', '.join(ignored)}, and takes {', '.join(read)} from "
        f"{plan.program.stem}.run.yaml, the same for every row. Did you mean --rename {likeliest}={read[0]}?"
    ]
