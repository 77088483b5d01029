"""A run's settings: what was asked for, over what `prog.run.yaml` holds, and the variables of data files."""

import dataclasses
from pathlib import Path
from typing import Any

from ppdl.errors import PdlError, did_you_mean
from ppdl.files import read_text
from ppdl.language.document import Node, read_document
from ppdl.language.fields import describe
from ppdl.language.source import Source
from ppdl.settings import Settings

_ALIASES = {"algo": "algorithm", "num_particles": "particles", "n": "particles"}
_NAMES = tuple(field.name for field in dataclasses.fields(Settings))


def settings_for(program: Path, chosen: dict[str, Any]) -> Settings:
    """A choice of None leaves the default. Chosen variables are added to the default ones."""
    path = program.parent / f"{program.stem}.run.yaml"
    defaults = _read_defaults(path) if path.is_file() else Settings()
    changes = {name: value for name, value in chosen.items() if value is not None}
    return dataclasses.replace(defaults, **{**changes, "data": {**defaults.data, **changes.get("data", {})}})


def variables_in_file(path: Path) -> dict[str, Any]:
    return variables_in(Source(str(path), read_text(path), path.parent))


def variables_in(source: Source) -> dict[str, Any]:
    return _variables(read_document(source))


def _variables(node: Node) -> dict[str, Any]:
    return {str(name): item.plain() for name, item in _mapping(node).items()}


def _mapping(node: Node) -> dict[Any, Node]:
    if not isinstance(node.value, dict | None):
        raise node.place.error(f"expected a mapping, not {describe(node)}", 'write it as "name: value"')
    return node.value or {}


def _read_defaults(path: Path) -> Settings:
    document = read_document(Source(str(path), read_text(path), path.parent))
    settings = Settings()
    for key, node in _mapping(document).items():
        name = str(key).replace("-", "_")
        name = _ALIASES.get(name, name)
        if name in ("data", "data_file"):
            given = _variables(node) if name == "data" else variables_in_file(path.parent / str(node.value))
            settings = dataclasses.replace(settings, data={**settings.data, **given})
        elif name not in _NAMES:
            known = [name.replace("_", "-") for name in (*_NAMES, *_ALIASES, "data_file")]
            raise document.keys[key].error(f'unknown setting "{key}"', did_you_mean(key, known))
        elif node.value is not None:
            try:
                settings = dataclasses.replace(settings, **{name: node.plain()})
            except PdlError as error:
                raise node.place.error(error.problem.message, error.problem.hint) from None
    return settings
