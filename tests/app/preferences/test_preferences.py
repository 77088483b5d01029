import pytest

from ppdl import PdlError
from ppdl_tui.preferences.actions import ACTIONS
from ppdl_tui.preferences.current import Preferences
from ppdl_tui.preferences.keymap import read_keymap
from ppdl_tui.system import folders
from tests.app.driving import screen_text, see, showing, started, until


@pytest.fixture
def configure(write):
    return lambda name, text: write(text, folders.config_folder() / name)


def test_no_key_has_two_meanings_on_one_screen():
    for index, action in enumerate(ACTIONS):
        for other in ACTIONS[:index]:
            assert not (action.meets(other) and set(action.keys.split()) & set(other.keys.split()))


async def test_a_rebound_key_reaches_the_footer_the_help_and_the_action(configure):
    configure("keys.yaml", "overview: [t, f2]\nexport: X")
    async with showing(started()) as pilot:
        assert "x export" not in await see(pilot, "X export")
        await pilot.press("o", "?")
        await see(pilot, "t f2")
        await pilot.press("escape", "t")
        await see(pilot, "family tree")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("overveiw: v", 'did you mean "overview"'),
        ("overview: v\npause: spce", ':2:8: unknown key "spce"'),
        ("overview: v\npause: v", 'the key of "overview" already'),
        ("[v]", "expected a mapping"),
    ],
)
def test_a_mistake_in_the_keys_is_named(write, text, words):
    with pytest.raises(PdlError, match=words):
        read_keymap(write(text, "keys.yaml"))


async def test_the_command_palette_runs_an_action():
    async with showing(started()) as pilot:
        await pilot.press("ctrl+p", *"family tree")
        await until(lambda: "Show the family tree" in screen_text(pilot.app) and "Go to" not in screen_text(pilot.app))
        await pilot.press("down", "enter")
        await see(pilot, "3 lineages left")


@pytest.mark.long
async def test_a_users_theme_reloads_as_it_is_edited_and_the_choice_is_remembered(configure):
    configure("themes/mine.yaml", 'background: "#010203"')
    async with showing(started()) as pilot:
        await pilot.press("t", "t", "t")
        await until(lambda: pilot.app.screen.styles.background.hex == "#010203")
        configure("themes/mine.yaml", 'background: "#040506"')
        await until(lambda: pilot.app.screen.styles.background.hex == "#040506")
        configure("themes/mine.yaml", "dark: true\nbackground: #070809")
        await until(lambda: pilot.app.preferences.problem)
        await see(pilot, "a colour is missing")
        assert pilot.app.screen.styles.background.hex == "#040506"
    assert Preferences().theme == "mine"


async def test_no_color_leaves_only_greys(monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with showing(started()) as pilot:
        strips = pilot.app.screen._compositor.render_strips()
    colours = {segment.style.color.get_truecolor() for strip in strips for segment in strip if segment.style.color}
    assert colours and all(len(set(colour)) == 1 for colour in colours)
