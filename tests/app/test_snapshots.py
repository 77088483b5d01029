"""The recording is a run of the hexagonal example on its scripted model. Renew pictures with --snapshot-update."""

from pathlib import Path

import pytest

from ppdl.events.log import read_log
from ppdl.events.types import CallFinished, Resampled
from ppdl_tui.app import Workbench
from ppdl_tui.feeds import RecordedFeed

EVENTS = read_log(Path(__file__).with_name("hexagonal.jsonl"))


def first(kind):
    return next(index for index, event in enumerate(EVENTS) if isinstance(event, kind))


MOMENTS = {"in_progress": first(CallFinished), "resampling": first(Resampled) + 30, "final": len(EVENTS)}


@pytest.mark.parametrize("size", [(80, 24), (160, 48)], ids=["80x24", "160x48"])
@pytest.mark.parametrize("moment", MOMENTS)
def test_screen(snap_compare, moment, size):
    assert snap_compare(Workbench(RecordedFeed(EVENTS[: MOMENTS[moment]])), terminal_size=size)


def test_light_theme(snap_compare):
    assert snap_compare(Workbench(RecordedFeed(EVENTS), theme="light"), terminal_size=(160, 48))
