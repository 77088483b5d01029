import pytest
from textual.app import App

from ppdl.errors import Position, Problem
from ppdl.events import types as events
from ppdl_tui.widgets.particles.panel import ParticlePanel
from tests.app.driving import HERE, called, finished, screen_text, showing, started


async def test_markup_and_escape_sequences_are_shown_as_text():
    text = "[/] [red]\x1b[2J\x07"
    async with showing(
        started(2, text=text, program="[b]\x1b.pdl"),
        called(0, 0, label=text),
        events.CallStreamed(call=0, text=text),
        events.Output(particle=0, step=0, stream="stdout", text=text),
        events.VariableDefined(particle=0, step=0, name=text, value=text, position=HERE),
        finished(0, text, 0),
        events.ParticleFailed(particle=1, step=0, problem=Problem(text, Position(text, 1, 1), text, text)),
        events.Advice(topic="any", message=text),
        size=(160, 48),
    ) as pilot:
        shown = screen_text(pilot.app)
    assert shown.count("[/] [red]␛[2J␇") >= 10
    assert shown.count("[b]␛.pdl") == 2
    assert "\x1b" not in shown and "\x07" not in shown


async def test_wide_characters_keep_the_columns_in_line():
    async with showing(started(5), called(0, 0), events.CallStreamed(call=0, text="六角形の数" * 9)) as pilot:
        assert {strip.cell_length for strip in pilot.app.screen._compositor.render_strips()} == {80}
        assert screen_text(pilot.app).count("角") == 9


async def test_columns_scroll_with_the_selection():
    async with showing(started(1000)) as pilot:
        assert "997 more ▸" in screen_text(pilot.app)
        await pilot.press(*"lllll", "right")
        text = screen_text(pilot.app)
        assert "#6" in text and "#3 " not in text and "◂ 4 more" in text
        await pilot.click(ParticlePanel, offset=(3, 5))
        await pilot.press("z")
        assert "particle #4 in full" in screen_text(pilot.app)


async def test_a_long_reply_is_folded_until_expanded():
    reply = "\n".join(f"row{number}" for number in range(60))
    async with showing(started(), called(0, 0), events.CallStreamed(call=0, text=reply)) as pilot:
        assert "… more" in screen_text(pilot.app)
        await pilot.press("z")
        assert "row59" in screen_text(pilot.app)
        await pilot.press("g")
        assert "row0" in screen_text(pilot.app)


async def test_the_program_the_theme_and_the_help_have_keys():
    async with showing(started()) as pilot:
        assert "model: m" not in screen_text(pilot.app)
        await pilot.press("p", "t")
        await pilot.pause()
        assert "model: m" in screen_text(pilot.app)
        assert pilot.app.theme == "light"
        await pilot.press("question_mark")
        assert "Run again with a new seed" in screen_text(pilot.app)
        await pilot.press("escape")
        assert "Run again with a new seed" not in screen_text(pilot.app)


@pytest.mark.parametrize("key", ["q", "ctrl+c"])
async def test_quitting(key):
    async with showing(started()) as pilot:
        await pilot.press(key)
        assert pilot.app.return_code == 0


@pytest.mark.parametrize("size", [(1, 1), (12, 5), (40, 12)])
async def test_a_tiny_terminal_is_survived(size):
    band = events.Resampled(step=1, log_weights=(0, -1, 0), ancestors=(0, 0, 2), ess=2)
    async with showing(started(), band, finished(0, "a", 0, step=1), size=size) as pilot:
        await pilot.press("p", "l", "enter", "tab", "j")


async def test_a_retry_is_shown_in_place_of_the_text_that_it_voids():
    streamed, retried = events.CallStreamed(call=0, text="half"), events.CallRetried(call=0, reason="busy", delay=2)
    async with showing(started(1), called(0, 0), streamed, retried) as pilot:
        shown = screen_text(pilot.app)
    assert "trying again in 2.0 s: busy" in shown
    assert "half" not in shown


async def test_a_crash_of_ours_shows_no_variables(monkeypatch, capsys):
    def crash(screen):
        api_key = "sk-" + "local" * 3
        raise RuntimeError(len(api_key))

    monkeypatch.setattr("ppdl_tui.screens.live.LiveScreen.do_program", crash)
    with pytest.raises(RuntimeError):
        async with showing(started()) as pilot:
            await pilot.press("p")
    shown = capsys.readouterr().err
    assert "RuntimeError: 18" in shown and "locallocal" not in shown


async def test_nor_does_it_if_textual_renames_the_method_that_we_replace(monkeypatch, capsys):
    def crash(screen):
        api_key = "sk-" + "local" * 3
        raise RuntimeError(len(api_key))

    monkeypatch.setattr("ppdl_tui.screens.live.LiveScreen.do_program", crash)
    monkeypatch.setattr("ppdl_tui.app.Workbench._fatal_error", App._fatal_error)
    monkeypatch.delattr(App, "_fatal_error")
    with pytest.raises(RuntimeError):
        async with showing(started()) as pilot:
            await pilot.press("p")
    shown = capsys.readouterr().err
    assert "ppdl-tui crashed" in shown and "locallocal" not in shown
