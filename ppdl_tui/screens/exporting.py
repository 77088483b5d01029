"""From a screen to the clipboard and to files."""

import json
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ppdl.basics.notes import code_in, result_text
from ppdl.report import Answer, Report
from ppdl_tui.reports import formats
from ppdl_tui.reports.summaries import comparison_json, field_rows, shown_answers, summary
from ppdl_tui.screens.base import BaseScreen
from ppdl_tui.screens.dialogs import Menu
from ppdl_tui.screens.forms import free_name, save_form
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
    things["The report as JSON"] = ".json", _json_of(reports)
    things["The report as Markdown"] = ".md", _markdown_of(program, reports)
    things["The screen as SVG"] = ".svg", screen.app.export_screenshot()

    def ask_where(name: str, suffix: str, text: str) -> None:
        file = free_name(Path(program).stem, suffix)
        screen.app.push_screen(save_form(f"save {name[0].lower()}{name[1:]}", file, text, screen.say))

    choices = {name: partial(ask_where, name, *thing) for name, thing in things.items()}
    screen.app.push_screen(Menu("save to a file", choices))


def _json_of(reports: Sequence[Report]) -> str:
    document = reports[0].to_json() if len(reports) == 1 else comparison_json(reports)
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _markdown_of(program: str, reports: Sequence[Report]) -> str:
    parts = [f"# {formats.markdown(Path(program).name)}"]
    for report in reports:
        setting, *facts = summary(report)
        parts += [f"## {setting}", " · ".join(facts)]
        for answer in shown_answers(report):
            interval = f" ({formats.interval(answer)})" if answer.interval else ""
            parts += [f"**{formats.probability(answer)}**{interval} from {formats.counted(answer.count, 'particle')}"]
            parts += [_fenced(result_text(answer.value))]
        if rows := field_rows(report.fields, report.distribution):
            lines = [f"| {' | '.join(map(formats.markdown, row))} |" for row in rows]
            parts += ["\n".join(["| Field | Probability | Likeliest value |", "|---|--:|---|", *lines])]
        for failure in report.errors:
            parts += [f"An error ended {formats.counted(failure.count, 'particle')}:", _fenced(str(failure.problem))]
        parts += [f"Warning: {formats.markdown(warning)}" for warning in report.warnings]
    return "\n\n".join(parts) + "\n"


def _fenced(text: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return "\n".join([fence, formats.printable(text).rstrip("\n"), fence])
