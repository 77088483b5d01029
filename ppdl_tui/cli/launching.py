"""From the options as they were typed to the runs that they ask for."""

import dataclasses
import os
from pathlib import Path
from typing import Any

from ppdl.basics.secrets import Secrets
from ppdl.errors import PdlError, Position, Problem
from ppdl.events.log import LogReader
from ppdl.language.source import Source
from ppdl.runs.defaults import variables_in
from ppdl.runs.earlier import Earlier, order_to_apply, read_earlier
from ppdl_tui.runs.launch import Launch, launch_of


def launch_from(
    program: Path,
    data: tuple[str, ...],
    data_file: Path | None,
    log: Path | None,
    reuse: Path | None = None,
    apply: bool = False,
    in_doubt: str | None = None,
    redraw: bool = False,
    **chosen: Any,
) -> Launch:
    _refuse_other_files(program)
    if in_doubt and not (apply and reuse):
        raise PdlError("--in-doubt goes with --reuse and --apply")
    if redraw and not reuse:
        raise PdlError("--redraw goes with --reuse")
    variables: dict[str, Any] = {}
    for text in data:
        variables |= variables_in(Source("--data", text, Path()))
    earlier = _earlier(reuse, program, chosen.get("seed"), redraw) if reuse else None
    if earlier and chosen.get("seed") is None:
        chosen["seed"] = earlier.seed
    if log:
        _refuse_to_overwrite(log)
    launch = launch_of(program, log, earlier, data_file, **chosen, data=variables)
    return dataclasses.replace(launch, apply=order_to_apply(earlier, log, in_doubt)) if apply else launch


def _earlier(log: Path, program: Path, seed: int | None, redraws: bool) -> Earlier:
    if str(log) != "last" or log.is_file():
        return read_earlier(log, redraws)
    from ppdl_tui.runs.history import last_run_of

    if last := last_run_of(program, seed) or last_run_of(program):
        return last.read(redraws)
    hint = "the workbench saves its runs; for `run`, give --log FILE and later --reuse FILE"
    raise PdlError(Problem("no saved run of this program has a reply to reuse", Position(str(program)), hint))


def launches_from(panes: list[dict[str, Any]]) -> list[Launch]:
    """Several runs cannot share a log, so each gets its number after the name that was given."""
    if len(panes) > 1 and (log := panes[0]["log"]):
        panes = [{**pane, "log": log.parent / f"{log.stem}-{n}{log.suffix}"} for n, pane in enumerate(panes, 1)]
    return [launch_from(**pane) for pane in panes]


def renames_in(texts: tuple[str, ...]) -> dict[str, str]:
    pairs = [[part.strip() for part in pair.split("=")] for text in texts for pair in text.split(",")]
    if wrong := [pair for pair in pairs if len(pair) != 2 or not all(pair)]:
        raise PdlError(f'--rename takes FIELD=VARIABLE, not "{"=".join(wrong[0])}"')
    return {pair[0]: pair[1] for pair in pairs}


def _refuse_other_files(program: Path) -> None:
    """Read as programs, these would get a baffling message."""
    if program.name.endswith(".run.yaml"):
        what, hint = "a program's settings", f"run {program.name.removesuffix('.run.yaml')}.pdl, which reads it"
    elif program.suffix in (".jsonl", ".csv"):
        what, hint = "a log or a data set", "see `ppdl-tui open LOG` and `ppdl-tui eval PROGRAM DATASET`"
    elif os.path.isfile(program / "evaluation.json"):
        what, hint = "an evaluation", "`ppdl-tui open` shows it"
    else:
        return
    raise PdlError(Problem(f"this is {what}, not a program", Position(str(program)), hint))


def _refuse_to_overwrite(log: Path) -> None:
    if log.is_file() and log.stat().st_size:
        try:
            next(LogReader(log).new_events(), None)
        except PdlError:
            raise PdlError(f"--log would overwrite {log}, which is not a run log") from None


def without_keys(problem: Problem, options: dict[str, Any] | None = None, secrets: Secrets | None = None) -> Problem:
    """The line that it quotes, or the options, may hold one. `secrets` remembers them from one problem to the next."""
    secrets = secrets or Secrets()
    for text in (*(options["data"] if options else ()), problem.source_line):
        secrets.learn_from_source(text)
    return secrets.hide(problem)
