"""The files that hold the code of a proposal's actions, by which a later change to that code is noticed."""

import ast
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ppdl.basics.files import read_bytes
from ppdl.workspace.contents import digest_of

_SCRIPT_ENDINGS = (".py", ".sh", ".bash", ".js", ".mjs", ".cjs", ".ts", ".rb", ".pl", ".php", ".ps1")


class Sources:
    """Reads each file once in a run, since that is also how often its code is loaded."""

    def __init__(self) -> None:
        self._contents: dict[str, bytes | None] = {}

    def of_file(self, file: Path | str, folders: Sequence[Path] = ()) -> dict[str, str]:
        """By their full paths: the file's digest, and those of the user's modules that it imports, at any depth."""
        return self._with_imports([Path(file)], [Path(file).parent, *folders])

    def of_python(self, text: str, folders: Sequence[Path]) -> dict[str, str]:
        """The user's modules that some code imports."""
        return self._with_imports(_imported_by(text, None, folders), folders)

    def of_command(self, words: Iterable[str], folder: Path) -> dict[str, str]:
        """The scripts that it names. Any other file may be one that it writes."""
        sources: dict[str, str] = {}
        for number, word in enumerate(words):
            is_script = word.endswith(_SCRIPT_ENDINGS) or (number == 0 and word.startswith("./"))
            if is_script and os.path.isfile(folder / word):
                sources |= self.of_file(folder / word)
        return sources

    def _with_imports(self, files: Iterable[Path], folders: Sequence[Path]) -> dict[str, str]:
        digests: dict[str, str] = {}
        pending = list(files)
        for file in pending:
            path = os.path.realpath(file)
            if path in digests or (content := self._content_of(path)) is None:
                continue
            digests[path] = digest_of([content])
            if file.suffix == ".py" and "site-packages" not in file.parts:
                pending += _imported_by(content, file.parent, folders)
        return digests

    def _content_of(self, path: str) -> bytes | None:
        if path not in self._contents:
            try:
                self._contents[path] = read_bytes(path)
            except OSError:
                self._contents[path] = None
        return self._contents[path]


def _imported_by(code: str | bytes, own_folder: Path | None, folders: Sequence[Path]) -> Iterator[Path]:
    """The files in these folders that its import statements may mean."""
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = list(ast.walk(ast.parse(code)))
    except (SyntaxError, ValueError, RecursionError):
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _files_of(alias.name, folders)
        elif isinstance(node, ast.ImportFrom):
            starts = folders
            if node.level and own_folder:
                starts = [own_folder.joinpath(*[".."] * (node.level - 1))]
            for alias in node.names:
                yield from _files_of(f"{node.module or ''}.{alias.name}", starts)


def _files_of(module: str, folders: Sequence[Path]) -> Iterator[Path]:
    """That of the module, and those of the packages above it."""
    for folder in folders:
        for part in filter(None, module.split(".")):
            yield from filter(os.path.isfile, (folder / f"{part}.py", folder / part / "__init__.py"))
            folder /= part
