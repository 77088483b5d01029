"""The programs that are served, with their files as they were at the last save that had no mistake."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ppdl.errors import PdlError, Position, Problem, did_you_mean
from ppdl.evaluation.bundle import bundle_of
from ppdl.evaluation.intake import renamed
from ppdl.language.analysis.bounded import is_bounded
from ppdl.language.analysis.checker import check
from ppdl.language.library import Library, read_source
from ppdl.models.request import LOCAL, RECORDED, SCRIPTED
from ppdl.runs.pricing import models_in
from ppdl.settings import ALGORITHMS, MERGES, Settings
from ppdl_tui.runs.launch import Launch
from ppdl_tui.runs.reloading import refuse_mistakes_in
from ppdl_tui.serving.questions import VARIABLES

VOTE = Path(__file__).with_name("vote.pdl")
_USUAL_TIMEOUT = 3600.0


@dataclass(frozen=True, slots=True)
class Served:
    name: str
    launch: Launch
    settings: Settings
    files: dict[Path, bytes]
    """The program, and the sources and scripted models that it names."""
    calls_services: bool
    is_bounded: bool
    """It can neither loop nor crash, so its requests may share a process."""
    warnings: tuple[Problem, ...]

    @property
    def watched(self) -> set[Path]:
        return {*self.files, *(Path(os.path.abspath(file)) for file in self.launch.files)}


def refuse_clashes(launches: Sequence[Launch], renames: Mapping[str, str]) -> None:
    for field in renames.keys() - VARIABLES:
        hint = did_you_mean(field, VARIABLES) or f"a request has {', '.join(VARIABLES)}"
        raise PdlError(Problem(f'--rename: a request has no field "{field}"', hint=hint))
    seen: dict[str, Path] = {}
    for program in (launch.program for launch in launches):
        if program.stem in seen:
            message = f'this and {seen[program.stem]} would both be the model "{program.stem}"'
            raise PdlError(Problem(message, Position(str(program)), "rename one of the files"))
        seen[program.stem] = program


def read_served(launch: Launch, renames: Mapping[str, str]) -> Served:
    """Reads its files anew. Raises PdlError for a mistake in one of them."""
    launch = launch.changed()
    settings, program = _for_a_server(launch.settings), launch.program
    library = Library(read_source(program))
    models = list(models_in(library.program(program), settings))
    scripts = [model for model in models if isinstance(model, str) and model.startswith(SCRIPTED)]
    bundle = bundle_of(program, " ".join([*scripts, *settings.own_functions]))
    sources = {(bundle.root / name): content for name, content in bundle.files.items()}
    # Any other file may be one that the program itself keeps changing.
    fixed = {Path(bundle.program).name, *(Path(script).name for script in scripts)}
    files = {path: text for path, text in sources.items() if path.suffix in (".pdl", ".py") or path.name in fixed}
    refuse_mistakes_in(launch, files, scripts)
    calls_services = not all(str(model).startswith((SCRIPTED, RECORDED, LOCAL)) for model in models)
    warnings = _warnings_about(program, settings, renames)
    are_ours_bounded = settings.algorithm in ALGORITHMS and settings.merge_traits.is_bounded
    has_code_in_options = settings.merge_by or settings.stop_when or not are_ours_bounded
    bounded = is_bounded(library.program(program)) and not has_code_in_options and not settings.workspace
    return Served(program.stem, launch, settings, files, calls_services, bounded, warnings)


def _for_a_server(settings: Settings) -> Settings:
    """Tool calls differ in their ids, so they are merged unless the user's own code sorts the results."""
    is_users_own = settings.merge_by or settings.merge not in (None, *MERGES)
    return dataclasses.replace(
        settings,
        sandbox=settings.sandbox or "auto",
        timeout=settings.timeout or _USUAL_TIMEOUT,
        merge_calls=settings.merge_calls or not is_users_own,
    )


def _warnings_about(program: Path, settings: Settings, renames: Mapping[str, str]) -> tuple[Problem, ...]:
    given = list(renamed(dict.fromkeys(VARIABLES), renames))
    findings = check(program, [*given, *settings.data, *["model"] * bool(settings.model)], untrusted=given)
    message = "a request's text becomes part of this code, so whoever sends one can run code with your rights"
    warnings = [place.problem(message, "read the variable itself, without ${ }") for place in findings.pasted]
    for name in findings.undefined:
        hint = f"pass --rename question={name}, or give it with --data"
        warnings.append(Problem(f'"{name}" is not defined, so requests may fail', Position(str(program)), hint))
    if not findings.undefined and findings.inputs.isdisjoint(given):
        hint = f"it is given {', '.join(given)}; see --rename question={next(iter(settings.data), 'VARIABLE')}"
        warnings.append(Problem("this program reads nothing of a request", Position(str(program)), hint))
    return tuple(warnings)
