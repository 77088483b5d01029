"""Carries out `--calibrate`: fits an evaluation's rows, and finds what has changed since they were run."""

import dataclasses
import functools
import math
from pathlib import Path

from ppdl.basics.calibration import Calibration
from ppdl.errors import file_error
from ppdl.evaluation.bundle import digest_of_file
from ppdl.evaluation.datasets.rows import NO_FAIR_SAMPLE
from ppdl.evaluation.folder import Folder, Manifest
from ppdl.evaluation.intake import digests_of
from ppdl.evaluation.plan import Variant
from ppdl.evaluation.statistics.chances import fitted_to, graded_in, why_too_few
from ppdl.evaluation.tally import Tally
from ppdl.settings import OPTIONS, Settings

_SHAPING = (
    *("judge_model", "resampler", "ess_threshold", "max_tries"),
    *("stop_when", "token_budget", "merge", "merge_by", "best_score"),
)


def calibrated(program: Path, settings: Settings) -> Settings:
    """With the fit that `settings.calibrate` asks for. Raises PdlError."""
    if not settings.calibrate:
        return settings
    folder = Folder(Path(settings.calibrate))
    manifest = folder.manifest()
    if not manifest or not manifest.scope.compares:
        hint = "--calibrate takes the folder that `ppdl-tui eval` made, on rows whose answers are known"
        raise file_error(folder.path, "there is no evaluation here", hint)
    own = Variant(settings.algorithm, settings.particles + sum(settings.more), settings.model, settings.settle)
    nearest = min(manifest.scope.listed, key=functools.partial(_distance, own))
    calibration = _fitted(folder.path.resolve(), nearest, folder.edition)
    if isinstance(calibration, str):
        raise file_error(folder.path, calibration, "evaluate more rows, and harder ones if few are wrong")
    changes = [*_changed_files(program, manifest), *_changed_settings(own, nearest, settings, manifest)]
    doubts = [f"Since the evaluation in {folder.path.name}, {'; '.join(changes)}."] if changes else []
    doubts += [NO_FAIR_SAMPLE] if any(NO_FAIR_SAMPLE in warning for warning in manifest.warnings) else []
    warning = " ".join(["chance_right may not hold.", *doubts]) if doubts else ""
    return dataclasses.replace(settings, calibration=dataclasses.replace(calibration, warning=warning))


@functools.lru_cache(maxsize=8)
def _fitted(path: Path, setting: Variant, edition: object) -> Calibration | str:
    """Or why there is no fit. Every reload of a program asks for it again."""
    manifest = Folder(path).manifest()
    assert manifest
    tally = Tally(Folder(path), manifest.scope)
    tally.advance()
    rows = graded_in(tally, setting)
    return why_too_few(rows) or fitted_to(rows)


def _distance(own: Variant, other: Variant) -> tuple[float, ...]:
    unlike = own.model != other.model, own.algorithm != other.algorithm, own.settle != other.settle
    return *unlike, abs(math.log(own.particles / other.particles))


def _changed_files(program: Path, manifest: Manifest) -> list[str]:
    """The program may have been renamed, or moved with its files."""
    changed = []
    for name, then in manifest.files.items():
        is_program = name == manifest.program
        if digest_of_file(program if is_program else program.parent / name) != then:
            changed.append("the program has changed" if is_program else f"the file {Path(name).name} has changed")
    return changed


def _changed_settings(own: Variant, evaluated: Variant, settings: Settings, manifest: Manifest) -> list[str]:
    values = {name: (getattr(evaluated, name), now) for name, now in dataclasses.asdict(own).items()}
    values |= {name: (manifest.options.get(name), getattr(settings, name)) for name in _SHAPING}
    changed = []
    for name, (then, now) in values.items():
        if (then or None) != (now or None):
            flag = OPTIONS[name].flags[0]
            changed.append(f"{flag} has changed from {then or 'none'} to {now or 'none'}")
    given = digests_of(settings.data)
    for name in dict.fromkeys([*manifest.variables, *given] if manifest.variables else ()):
        if manifest.variables.get(name) not in ("", given.get(name)):
            changed.append(f'the variable "{name}" has changed')
    return changed
