"""The parts of the manual that are written from the code. Each stands between two comments that name it."""

import importlib
import inspect
import re
from collections.abc import Callable, Iterable

import click

from ppdl.events import Event
from ppdl_tui.cli.main import command
from ppdl_tui.preferences.actions import ACTIONS, Action
from scripts.manual import ROOT

_PART = re.compile(r"(<!-- generated: (\w+) ?(.*?) -->\n).*?(<!-- end -->)", re.DOTALL)
_SCREENS = {
    "On every screen": "",
    "In a run": "run",
    "In the inspector": "inspector",
    "In a comparison": "compare",
    "In an evaluation": "evaluation",
    "In a batch's review": "review",
}
_OTHER_SCREENS = {"proposal": "an answer's actions", "proving": "`prove`", "serving": "`serve`"}


def with_generated_parts(page: str) -> str:
    return _PART.sub(lambda part: f"{part[1]}{_WRITERS[part[2]](part[3])}\n{part[4]}", page)


def _table(titles: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    titles = list(titles)
    lines = [" | ".join(cell.replace("|", "\\|") for cell in row) for row in (titles, *rows)]
    return "\n".join([f"| {lines[0]} |", "|---" * len(titles) + "|", *(f"| {line} |" for line in lines[1:])])


def _options_of(name: str) -> dict[str, str]:
    found = command.get_command(click.Context(command), name)
    assert found, f"there is no command {name}"
    context = click.Context(found)
    options = (each for each in found.params if isinstance(each, click.Option) and not each.hidden)
    return {(each.get_help_record(context) or [""])[0]: each.help or "" for each in options}


def _options(name: str) -> str:
    """All those of `run`. For another command, those that differ from them, and which it lacks."""
    own, usual = _options_of(name), _options_of("run")
    takes_most = name != "run" and len(own.keys() & usual.keys()) > len(usual) / 2
    shown = {option: text for option, text in own.items() if not takes_most or usual.get(option) != text}
    rows = [
        (f"`{option}`", re.sub(r" +\[default: (.*)\]", r" The default is \1.", text)) for option, text in shown.items()
    ]
    table = _table(["Option", "What it does"], rows)
    if not takes_most:
        return table
    lacking = ", ".join(f"`{flag}`" for flag in _flags(usual) if flag not in _flags(own))
    exceptions = f", except {' and '.join(lacking.rsplit(', ', 1))}" if lacking else ""
    return f"It takes the [options of a run](#options-of-a-run){exceptions}. These are its own:\n\n{table}"


def _flags(options: Iterable[str]) -> list[str]:
    return [re.findall(r"--[\w-]+", option)[0] for option in options]


def _keys(_: str) -> str:
    """Each action stands under the first screen that has it."""
    left, sections = list(ACTIONS), []
    for title, screen in _SCREENS.items():
        here = [action for action in left if action.is_on(screen)]
        left = [action for action in left if action not in here]
        sections.append(f"### {title}\n\n" + _table(["Key", "What it does", "Action"], map(_key_row, here)))
    rows = [[*_key_row(action), _OTHER_SCREENS.get(action.screens, f"the {action.screens}")] for action in left]
    return "\n\n".join([*sections, "### Elsewhere\n\n" + _table(["Key", "What it does", "Action", "Where"], rows)])


def _key_row(action: Action) -> list[str]:
    return [" ".join(f"`{key}`" for key in action.shown), f"{action.help}.", f"`{action.name}`"]


def _names(module_name: str) -> str:
    """Kinds of event have a table of their own, and aliases and constants have no docstring to quote."""
    module, rows = importlib.import_module(module_name), []
    for name in module.__all__:
        value = inspect.unwrap(getattr(module, name))
        if inspect.isfunction(value):
            rows.append((f"`{name}({_parameters_of(value)})`", _summary_of(value)))
        elif inspect.isclass(value) and not issubclass(value, Event):
            rows.append((f"`{name}`", _summary_of(value)))
    return _table(["Name", "What it is"], rows)


def _parameters_of(function: Callable[..., object]) -> str:
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))[1:-1]


def _summary_of(value: object) -> str:
    return " ".join((inspect.getdoc(value) or "").partition("\n\n")[0].split())


def _file(path: str) -> str:
    language = {"py": "python", "json": "json"}.get(path.rpartition(".")[2], "yaml")
    return f"```{language}\n{(ROOT / path).read_text(encoding='utf-8')}```"


_WRITERS: dict[str, Callable[[str], str]] = {"options": _options, "keys": _keys, "names": _names, "file": _file}
