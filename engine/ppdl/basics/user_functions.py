"""Loads a function of the user's that an option names."""

import builtins
import importlib
import os
import sys
import threading
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ppdl.basics.digests import digest
from ppdl.basics.files import read_bytes
from ppdl.errors import PdlError, Problem, did_you_mean

_importing = threading.RLock()


def file_named_in(name: str, folder: Path = Path()) -> Path:
    """It is looked for here, and then in `folder`."""
    source = name.rpartition(":")[0]
    file = Path(source if source.endswith(".py") else f"{source.replace('.', '/')}.py")
    return folder / file if not file.is_file() and (folder / file).is_file() else file


def function_named(
    name: str, what: str, folder: Path = Path(), built_in: dict[str, Any] | None = None
) -> tuple[Callable[..., Any], str]:
    """FILE.py:FUNCTION or MODULE:FUNCTION, with a digest of the file. `built_in` decides how the file imports."""
    (source, _, attribute), file = name.rpartition(":"), file_named_in(name, folder)
    try:
        is_file = source.endswith(".py") or file.is_file()
        names = vars(module_apart(file, True, built_in) if is_file else importlib.import_module(source))
        edition = digest(read_bytes(file), 4) if is_file else ""
    except Exception as error:
        raise PdlError(f"cannot load the {what} {source}: {type(error).__name__}: {error}") from None
    if not callable(names.get(attribute)):
        raise PdlError(Problem(f'{source} has no function "{attribute}"', hint=did_you_mean(attribute, names)))
    return names[attribute], edition


def function_in_module(name: str) -> Any:
    """MODULE:FUNCTION, for one of ours."""
    module, _, attribute = name.partition(":")
    return getattr(importlib.import_module(module), attribute)


def module_apart(file: Path, afresh: bool = False, built_in: dict[str, Any] | None = None) -> types.ModuleType:
    """The file as a module under a name of its own, imported once for each of its versions unless `afresh`."""
    text = read_bytes(file)
    name = f"{file.stem.replace('.', '_')}_{digest(os.fsencode(file.resolve()) + text, 6)}"
    with _importing:
        if afresh or name not in sys.modules:
            module = sys.modules[name] = types.ModuleType(name)
            vars(module).update(__file__=str(file), __builtins__=built_in or vars(builtins))
            try:
                exec(compile(text, file, "exec"), vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]
