"""Running a program from Python."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

from ppdl.basics.registry import CUSTOM
from ppdl.events.bus import Listener
from ppdl.events.log import LogWriter
from ppdl.models.reuse.store import ReplyStore
from ppdl.report import Report
from ppdl.run_options import RunOptions
from ppdl.runs.defaults import settings_for
from ppdl.runs.earlier import order_to_apply, read_earlier
from ppdl.runs.resources import Resources
from ppdl.runs.run import Run
from ppdl.runs.waiting import wait_for_run


async def run_async(
    program: str | os.PathLike[str],
    *,
    data: Mapping[str, Any] | None = None,
    listener: Listener | None = None,
    **settings: Unpack[RunOptions],
) -> Report:
    """Runs a program on the caller's event loop. It takes the same arguments as `run`."""
    return await _prepared(program, data, listener, listener, dict(settings)).execute()


def run(
    program: str | os.PathLike[str],
    *,
    data: Mapping[str, Any] | None = None,
    listener: Listener | None = None,
    **settings: Unpack[RunOptions],
) -> Report:
    """Runs a program and gives its report, also where an event loop is running already.

    `settings` are `reuse`, `redraw`, `apply`, `in_doubt` and those of `Settings`. Particles share `data`. Ctrl-C gives
    what is known so far.
    """
    return wait_for_run(lambda heard: _prepared(program, data, listener, heard, dict(settings)), listener)


def _prepared(
    program: str | os.PathLike[str],
    data: Mapping[str, Any] | None,
    listener: Listener | None,
    heard: Listener | None,
    settings: dict[str, Any],
) -> Run:
    """`heard` passes the events on to the caller's `listener`."""
    own = settings["algorithm"] if callable(settings.get("algorithm")) else None
    resources, earlier = Resources(), None
    applies, in_doubt = settings.pop("apply", False), settings.pop("in_doubt", None)
    redraws = settings.pop("redraw", False)
    if log := settings.pop("reuse", None):
        earlier = read_earlier(Path(log), redraws)
        resources = Resources(replies=ReplyStore(earlier.replies), earlier_requests=earlier.requests)
        if settings.get("seed") is None:
            settings["seed"] = earlier.seed
    chosen = settings_for(Path(program), {**settings, "algorithm": CUSTOM} if own else settings)
    if chosen.calibrate:
        from ppdl.evaluation.calibrating import calibrated

        chosen = calibrated(Path(program), chosen)
    listeners = [heard] if heard else []
    order = order_to_apply(earlier, None, in_doubt) if applies else None
    family = earlier.family if earlier else ""
    prepared = Run(
        Path(program), chosen, listeners, shared=data, algorithm=own, resources=resources, apply=order, family=family
    )
    if isinstance(listener, LogWriter):
        prepared.require_log(listener)
    return prepared
