"""Reads text files as people really save them, and replaces files without losing them."""

import codecs
import contextlib
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, cast

from ppdl.errors import did_you_mean, file_error

MAX_FILE_BYTES = 64 * 2**20
_MAX_RECODED_BYTES = 512 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Western text has its accents among plain letters; whole words of them, or a lone diaeresis, mean another script.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|\xa8[\xa1-\xff]")
_RESAVE = "save the file as UTF-8"
_pinned: dict[str, bytes] = {}


def pin(contents: Mapping[Path, bytes]) -> None:
    """From now on this process reads these files as they are given here, whatever is saved over them."""
    _pinned.update({os.path.realpath(path): content for path, content in contents.items()})


def read_bytes(path: Path | str) -> bytes:
    """Raises OSError."""
    with _as_pinned(path) as file:
        return file.read()


def _as_pinned(path: Path | str) -> io.BufferedReader:
    content = _pinned.get(os.path.realpath(path)) if _pinned else None
    return open(path, "rb") if content is None else io.BufferedReader(io.BytesIO(content))


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text, with line feeds for its line ends."""
    try:
        with _opened(path) as file:
            content = file.read(limit + 1)
    except (EOFError, zlib.error) as error:
        raise file_error(path, f"the compressed file is damaged: {error}") from None
    except FileNotFoundError:
        siblings = (entry.name for entry in path.parent.glob("*"))
        raise file_error(path, "no such file", did_you_mean(path.name, siblings)) from None
    except OSError as error:
        reason = "this is a folder, not a file" if path.is_dir() else f"cannot read the file: {error.strerror or error}"
        raise file_error(path, reason) from None
    if len(content) > limit:
        raise file_error(path, f"the file is larger than the limit of {limit // 2**20} MiB")
    text = _decode(content, path)
    if "\0" in text:
        raise file_error(path, "this is not a text file: it holds NUL bytes", _RESAVE)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def text_lines(path: Path) -> Iterator[str]:
    """Like `read_text`, a line at a time. Plain UTF-8, of whatever size, is never held whole."""
    if _is_plain_utf8(path):
        with _opened(path) as file, io.TextIOWrapper(file, encoding="utf-8-sig") as lines:
            yield from lines
    else:
        yield from io.StringIO(read_text(path, _MAX_RECODED_BYTES))


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    with _as_pinned(path) as file:
        if file.peek(2)[:2] != b"\x1f\x8b":
            yield file
        else:
            with gzip.open(file) as unpacked:
                yield cast(IO[bytes], unpacked)


def _is_plain_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        with _opened(path) as file:
            while chunk := file.read(2**18):
                if "\0" in decoder.decode(chunk):
                    return False
        return not decoder.decode(b"", final=True)
    except (OSError, UnicodeDecodeError, EOFError, zlib.error):
        return False


def replace_file(path: Path, text: str | Iterable[str]) -> None:
    """A crash or a full disk leaves the old file whole. Raises OSError."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.writelines([text] if isinstance(text, str) else text)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives the path of a draft, which takes the file's place if nothing goes wrong."""
    path = path.resolve()
    draft = path.with_name(f".{path.name[:200]}.{os.getpid()}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _decode(content: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        found = f"byte 0x{content[error.start]:02X}"
    if encoding:
        reason = f"starts as {encoding.upper()}, but {found} is not valid there"
    elif not content.decode("utf-8", "ignore").isascii():
        reason = f"mixes UTF-8 with another encoding, or is in an old code page: see {found}"
    elif _NOT_WESTERN.search(content):
        reason = f"is in an old code page, and does not say which: see {found}"
    else:
        with contextlib.suppress(UnicodeDecodeError):
            return content.decode("cp1252")
        reason = f"is not UTF-8, UTF-16 or Windows-1252: see {found}"
    raise file_error(path, f"the file {reason}", _RESAVE, line)


def _unmarked_utf16(content: bytes) -> str | None:
    """Mostly Latin text in UTF-16 has a zero in every other byte."""
    even, odd = content[:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) * 4 <= len(content[:4096]) or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
