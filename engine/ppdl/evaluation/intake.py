"""All that is checked before a call is paid for: the program, the rows, and that earlier results still hold."""

import dataclasses
import itertools
import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ppdl.basics.digests import digest
from ppdl.basics.secrets import Secrets
from ppdl.basics.values import portable
from ppdl.errors import PdlError, Problem, did_you_mean, file_error
from ppdl.evaluation.bundle import Bundle
from ppdl.evaluation.datasets.rows import Row, read_rows
from ppdl.evaluation.folder import Folder, Manifest
from ppdl.evaluation.plan import SOLVED, Plan
from ppdl.settings import DEFAULTS, OPTIONS, draw_seed

_STANDARD_INPUT = ("-", "/dev/stdin")
_PIPED = ".piped-rows"


def is_piped(dataset: Path) -> bool:
    return str(dataset) in _STANDARD_INPUT or dataset.is_fifo()


def with_rows_kept(plan: Plan) -> Plan:
    """A pipe can be read only once, so what it gives is kept in the folder."""
    is_input = str(plan.dataset) in _STANDARD_INPUT
    if not is_piped(plan.dataset):
        return plan
    kept = plan.out / f"{_PIPED}{''.join(plan.dataset.suffixes)}"
    try:
        plan.out.mkdir(parents=True, exist_ok=True)
        with open(os.dup(0) if is_input else plan.dataset, "rb") as pipe, kept.open("wb") as file:
            shutil.copyfileobj(pipe, file)
    except OSError as error:
        raise file_error(kept, f"cannot keep the piped rows: {error.strerror}") from None
    return dataclasses.replace(plan, dataset=kept)


def expected_field(plan: Plan) -> str | None:
    return None if plan.grader == SOLVED else plan.expected


def rows_of(plan: Plan, warn: Callable[[str], object] = lambda warning: None) -> Iterator[Row]:
    rows = read_rows(plan.dataset, expected_field(plan) or plan.known_field, plan.columns, warn)
    return itertools.islice(rows, plan.limit)


def renamed(fields: Mapping[str, Any], renames: Mapping[str, str]) -> dict[str, Any]:
    """A field that is given another's name takes its place."""
    kept = {name: value for name, value in fields.items() if name not in renames}
    return kept | {renames[name]: value for name, value in fields.items() if name in renames}


def variables_of(plan: Plan, row: Row) -> dict[str, Any]:
    """The expected answer is withheld, under whichever name."""
    kept = {name: value for name, value in row.fields.items() if name != plan.expected}
    defaults = {name: value for name, value in plan.settings.data.items() if name != plan.expected}
    return defaults | renamed(kept, plan.renames)


def survey(plan: Plan, warn: Callable[[str], object] = lambda warning: None) -> list[str]:
    """Each row's digest. Raises PdlError for a bad line."""
    if plan.grader == SOLVED and not plan.settings.stop_when:
        raise PdlError(Problem("the solved grader needs to know what counts as solved", hint="give --stop-when"))
    expected = expected_field(plan)
    digests: list[str] = []
    if expected in plan.renames:
        raise PdlError(f'"{expected}" holds the expected answer, so it is withheld and cannot be renamed')
    for row in rows_of(plan, warn):
        for name in [*filter(None, [expected]), *plan.renames]:
            if name not in row.fields:
                hint = did_you_mean(name, row.fields) or f"it has {', '.join(row.fields)}"
                if name == expected:
                    hint += " (--expected names the field with the right answer; with no header, give --columns)"
                raise PdlError(Problem(f'this row has no field "{name}"', row.position, hint))
        if expected and (row.fields[expected] is None or str(row.fields[expected]).strip() == ""):
            raise PdlError(Problem(f'this row has no expected answer: "{expected}" is empty', row.position))
        digests.append(row.digest)
    if not digests:
        raise file_error(plan.dataset, "the data set has no rows")
    return digests


def manifest_for(plan: Plan, folder: Folder, bundle: Bundle, digests: list[str], grader: str) -> Manifest:
    """Raises PdlError if the folder holds results of other rows, or of another seed."""
    earlier, seed = folder.manifest(), plan.settings.seed
    if seed is None:
        seed = earlier.seed if earlier else draw_seed()
    names = plan.program.name, "a pipe" if plan.dataset.name.startswith(_PIPED) else plan.dataset.name
    manifest = Manifest(
        *(*names, seed, grader, plan.scope(len(digests)), bundle.digests, _options(plan, seed)),
        variables=digests_of(plan.settings.data) | dict.fromkeys(renamed(next(rows_of(plan)).fields, plan.renames), ""),
        output=plan.output.name if plan.output else "",
        calibration=plan.settings.calibration,
        prices=plan.settings.prices,
    )
    hint = f"undo the change, or give --out a new {'name' if plan.output else 'folder'}"
    if earlier is None or next(folder.cells(), None) is None:
        return manifest
    if seed != earlier.seed:
        raise file_error(folder.path, "the option seed has changed since the results here were made", hint)
    for cell, _, _ in folder.cells():
        is_gone = cell.row >= len(digests) and len(digests) != plan.limit
        if is_gone or (cell.row < len(digests) and digests[cell.row] != cell.row_digest):
            message = f"row {cell.row + 1} of the data set has changed since the results here were made"
            raise file_error(folder.path, message, hint)
    return manifest


def is_another_version(earlier: Manifest, manifest: Manifest) -> bool:
    """By what the two say. The files that were read say more."""
    files = [each.files for each in (earlier, manifest)]
    if earlier.knows_files_read:
        files = [_sources_in(each) for each in (earlier, manifest)]
    pairs = files, [_apart_from_defaults(each.options) for each in (earlier, manifest)]
    has_changed = any(before.get(name) != now.get(name) for before, now in pairs for name in {*before, *now})
    return has_changed or _has_other_prices(earlier, manifest)


def _apart_from_defaults(options: dict[str, Any]) -> dict[str, Any]:
    """A folder from before an option existed lacks it, and was made with its default. Some hold None for that."""
    return {name: value for name, value in options.items() if value not in (None, portable(DEFAULTS.get(name)))}


def _sources_in(manifest: Manifest) -> dict[str, str]:
    """A module that the process had imported already is not read again, and so these always count."""
    return {name: each for name, each in manifest.files.items() if name.endswith((".pdl", ".py", manifest.program))}


def _has_other_prices(earlier: Manifest, manifest: Manifest) -> bool:
    """The rows are then run again on their recorded calls, which get the new prices. An added model changes none."""
    added = set(manifest.scope.models) - set(earlier.scope.models)
    given = {model: price for model, price in (manifest.prices or {}).items() if model not in added}
    return earlier.prices is not None and any(earlier.prices.get(model) != price for model, price in given.items())


def digests_of(variables: Mapping[str, Any]) -> dict[str, str]:
    """A key may change without changing them."""
    secrets = Secrets()
    secrets.learn([variables])
    hidden = secrets.hide(portable(variables))
    return {name: digest(json.dumps(value, sort_keys=True)) for name, value in hidden.items()}


def _options(plan: Plan, seed: int) -> dict[str, Any]:
    secrets = Secrets()
    secrets.learn([plan.settings.data])
    options = {name: value for name, value in portable(plan.settings).items() if OPTIONS[name].changes_results}
    data = json.dumps(secrets.hide(options["data"]), sort_keys=True)
    options |= {"data": digest(data), "seed": seed}
    return secrets.hide({**options, "expected": plan.expected, "rename": plan.renames})
