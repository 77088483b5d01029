"""From a screen to the clipboard and to files."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ppdl.basics.notes import code_in, result_text
from ppdl.report import Answer
from ppdl_tui.reports import exports
from ppdl_tui.screens.base import BaseScreen
from ppdl_tui.screens.dialogs import Menu
from ppdl_tui.screens.forms import save_form
from ppdl_tui.state.run import RunState
from ppdl_tui.system import clipboard


def copy(screen: BaseScreen, text: str, what: str) -> None:
    screen.app.copy_to_clipboard(text.encode(errors="replace").decode())
    doubt = f" If the terminal did not take it, {screen.key_of('export')} saves to a file."
    screen.say(f"Copied {what}.{'' if clipboard.copy_with_tool(text) else doubt}")


def export(
    screen: BaseScreen, states: Sequence[RunState], answer: Answer | None, own: dict[str, tuple[str, str]]
) -> None:
    things, program = dict(own), states[0].program
    if answer:
        code, text = code_in(answer.value), result_text(answer.value)
        things["The answer"] = code.suffix if code else ".txt", text if text.endswith("\n") else f"{text}\n"
    reports = [state.report or state.report_so_far("interrupted") for state in states]
    things["The report as JSON"] = ".json", exports.json_of(reports)
    things["The report as Markdown"] = ".md", exports.markdown_of(program, reports)
    things["The screen as SVG"] = ".svg", screen.app.export_screenshot()

    def ask_where(name: str, suffix: str, text: str) -> None:
        file = exports.free_name(Path(program).stem, suffix)
        screen.app.push_screen(save_form(f"save {name[0].lower()}{name[1:]}", file, text, screen.say))

    choices = {name: partial(ask_where, name, *thing) for name, thing in things.items()}
    screen.app.push_screen(Menu("save to a file", choices))
