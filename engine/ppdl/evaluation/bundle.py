"""A program with the files that it names: what must not change while rows are run, and what a cluster is sent."""

import contextlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ppdl.basics.digests import digest
from ppdl.basics.files import MAX_FILE_BYTES, read_text
from ppdl.errors import PdlError
from ppdl.machine.foreign.launching import sources_of

_NAMED = re.compile(
    r"""(?:\b(?:import|include|read|spec)["']?: *|\b(?:scripted|recorded)/)(?:"([^"\n]+)"|'([^'\n]+)'|([^\s"',}\]]+))"""
)
_AGENT = re.compile(r"""\bagent["']?: *(\[[^\]]*\]|(?:\n *- .*)+)""")
_OPENED = re.compile(r"""\bopen\( *["']([^"'\n]+)["'] *(?:\)|, *(?:["']r|encoding))""")
_IMPORTED = re.compile(r"\bfrom +([\w.]+) +import +\(?([\w, ]*)|\bimport +([\w., ]+)")


@dataclass(frozen=True, slots=True)
class Bundle:
    program: str
    files: dict[str, bytes]
    """By their paths from the folder that holds them all."""
    root: Path

    @property
    def digests(self) -> dict[str, str]:
        """By paths from the program's folder. Line ends do not count."""
        folder = (self.root / self.program).parent
        return {
            Path(os.path.relpath(self.root / name, folder)).as_posix(): _digest_of(content)
            for name, content in self.files.items()
        }

    @property
    def source(self) -> str:
        """The text of the program and of its PDL files."""
        programs = (content for name, content in self.files.items() if name.endswith(".pdl") or name == self.program)
        return b"\n".join(programs).decode(errors="replace")

    def changed_file(self) -> str | None:
        return next((name for name, content in self.files.items() if _content(self.root / name) != content), None)

    def unpack(self, folder: Path) -> Path:
        """Gives the program's path there."""
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        return folder / self.program


def bundle_of(program: Path, mentions: str = "") -> Bundle:
    """Files are found by the names written in the program and in `mentions`, so one with a computed name is missed."""
    main = Path(os.path.abspath(program))
    found = list(dict.fromkeys([main, *_named_in(mentions, [Path.cwd(), main.parent])]))
    for file in found:
        if file == main or file.suffix in (".pdl", ".py"):
            try:
                text = read_text(file)
            except PdlError:
                continue  # the run says what is wrong with it
            found += [path for path in dict.fromkeys(_named_in(text, [file.parent, main.parent])) if path not in found]
    root = Path(os.path.commonpath([path.parent for path in found]))
    files = {path.relative_to(root).as_posix(): _content(path) or b"" for path in found}
    return Bundle(main.relative_to(root).as_posix(), files, root)


def _named_in(text: str, folders: list[Path]) -> Iterator[Path]:
    names = [f"{''.join(groups)}{suffix}" for groups in _NAMED.findall(text) for suffix in ("", ".pdl")]
    names += re.findall(r"""([^\s"'\[,{]+\.py):\w""", text)
    words = [word for command in _AGENT.findall(text) for word in re.findall(r"""[^\s"',\[\]]+""", command)]
    yield from sources_of([os.path.abspath(folder / word) for word in words for folder in folders], None)
    for package, members, modules in _IMPORTED.findall(text):
        for module in (part.split()[0] for part in (members or modules).split(",") if part.strip()):
            parts = [part for part in f"{package}.{module}".split(".") if part]
            stems = ("/".join(parts[: count + 1]) for count in range(len(parts)))
            names += [f"{stem}{suffix}" for stem in stems for suffix in (".py", "/__init__.py")]
    paths = [folder / name for name in names for folder in folders] + list(map(Path, _OPENED.findall(text)))
    yield from (Path(os.path.abspath(path)) for path in paths if os.path.isfile(path))


def digest_of_file(path: Path) -> str:
    """A missing file counts as empty. A very large one goes by its size and its time."""
    with contextlib.suppress(OSError):
        if (status := path.stat()).st_size > MAX_FILE_BYTES:
            return digest(f"{status.st_size} {status.st_mtime_ns}")
    return _digest_of(_content(path) or b"")


def _digest_of(content: bytes) -> str:
    return digest(content.replace(b"\r\n", b"\n"))


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None
