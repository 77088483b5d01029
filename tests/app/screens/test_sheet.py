import pytest

import ppdl
from ppdl_tui.preferences.themes import read_palette, theme_files
from ppdl_tui.state.run import RunState
from ppdl_tui.widgets.particles.sheet import Sheet


def rows_of(sheet):
    sheet.update()
    return [sheet.row(index) for index in range(sheet.height + 1)]


@pytest.mark.parametrize("algorithm", ["smc", "async-smc"])
def test_the_rows_that_a_sheet_keeps_are_never_stale(example, algorithm):
    events, state = [], RunState()
    ppdl.run(example, algorithm=algorithm, listener=events.append)
    layout = (state, read_palette(theme_files()["dark"]), range(3), 90, False, False)
    kept = Sheet(*layout)
    for event in events:
        state.apply(event)
        assert rows_of(kept) == rows_of(Sheet(*layout))
    assert len(state.stages) > 1
