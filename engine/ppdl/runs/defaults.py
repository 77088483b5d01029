"""A run's settings: what was asked for, over what `prog.run.yaml` holds, and the variables of data files."""

import contextlib
import dataclasses
import json
from pathlib import Path
from typing import Any

from ppdl.basics.files import read_text
from ppdl.errors import PdlError, Problem, did_you_mean
from ppdl.language.document import Node, as_mapping, read_document, read_mapping
from ppdl.language.source import Place, Source
from ppdl.settings import OPTIONS, Settings

NAMES_IN_A_FILE = {name: name for name in OPTIONS} | {
    flag.lstrip("-").replace("-", "_"): name for name, option in OPTIONS.items() for flag in option.flags
}
"""An option stands under the name of its field, or of any of its flags."""


def settings_for(program: Path, chosen: dict[str, Any]) -> Settings:
    """A choice of None leaves the default. Chosen variables are added to the default ones."""
    for name in chosen:
        if name not in OPTIONS:
            hint = did_you_mean(NAMES_IN_A_FILE.get(name, name), OPTIONS)
            raise PdlError(Problem(f'unknown setting "{name}"', hint=hint))
    path = _defaults_file(program)
    defaults = _read_defaults(path) if path.is_file() else Settings()
    changes = {name: value for name, value in chosen.items() if value is not None}
    return dataclasses.replace(defaults, **{**changes, "data": {**defaults.data, **changes.get("data", {})}})


def defaults_files(program: Path) -> list[Path]:
    """The file of defaults, whether it exists or not, and the data file that it names."""
    path = _defaults_file(program)
    try:
        entries = read_mapping(path).value if path.is_file() else {}
    except PdlError:
        entries = {}
    return [path, *(path.parent / str(entries[key].value) for key in ("data-file", "data_file") if key in entries)]


def _defaults_file(program: Path) -> Path:
    return program.parent / f"{program.stem}.run.yaml"


def variables_in_file(path: Path) -> dict[str, Any]:
    return variables_in(Source(str(path), read_text(path), path.parent))


def variables_in(source: Source) -> dict[str, Any]:
    """JSON is read as JSON: YAML refuses or changes some of it, and is a hundred times slower."""
    with contextlib.suppress(ValueError, RecursionError):  # the YAML reader then says where and why
        if isinstance(variables := json.loads(source.text, parse_constant=str), dict):
            return variables
    return _variables(read_document(source))


def _variables(node: Node) -> dict[str, Any]:
    return {str(name): item.plain() for name, item in as_mapping(node).value.items()}


def _read_defaults(path: Path) -> Settings:
    document = read_mapping(path)
    settings = Settings()
    for key, node in document.value.items():
        name = str(key).replace("-", "_")
        name = NAMES_IN_A_FILE.get(name, name)
        if name in ("data", "data_file"):
            given = _variables(node) if name == "data" else variables_in_file(path.parent / str(node.value))
            settings = dataclasses.replace(settings, data={**settings.data, **given})
        elif name not in OPTIONS:
            known = [name.replace("_", "-") for name in (*NAMES_IN_A_FILE, "data_file")]
            raise document.keys[key].error(f'unknown setting "{key}"', did_you_mean(key, known))
        elif node.value is not None:
            value = node.plain()
            if OPTIONS[name].values.is_a_folder and isinstance(value, str):
                value = str(path.parent / _with_home(value, node.place))
            try:
                settings = dataclasses.replace(settings, **{name: value})
            except PdlError as error:
                raise node.place.error(error.problem.message, error.problem.hint) from None
    return settings


def _with_home(path: str, place: Place) -> Path:
    try:
        return Path(path).expanduser()
    except RuntimeError:
        user = Path(path).parts[0].removeprefix("~")
        raise place.error(f'there is no user "{user}", whose home {path} would be in', "your own home is ~/") from None
