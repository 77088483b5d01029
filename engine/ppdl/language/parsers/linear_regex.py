"""Gives the results of `re` in time linear in the text, by handing the pattern to RE2.

RE2 differs from `re` on what a class, a word or a letter's case is, so it is never asked. `re` parses the pattern and
sorts the text's characters by which of the pattern's atoms accept them. Each sort becomes one byte, and RE2 matches
those bytes, at the same offsets. A pattern that RE2 cannot run, or would run differently, stays with `re`.
"""

import contextlib
import re
import string
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

Spans = Sequence[tuple[int, int]]
"""Of the whole match, and then of each group."""

# Python does not promise these. If they are gone or work otherwise, every pattern stays with `re`.
_parser: Any = getattr(re, "_parser", None)
_compiler: Any = getattr(re, "_compiler", None)
_SHORT_MATCH = 100
_ATOMS = ("LITERAL", "NOT_LITERAL", "ANY", "IN")
_REPEATS = {"MAX_REPEAT": "", "MIN_REPEAT": "?"}
_WORD_BYTES = (string.digits + "_" + string.ascii_lowercase + string.ascii_uppercase).encode()
_OTHER_BYTES = bytes(byte for byte in range(256) if byte not in _WORD_BYTES + b"\n")


class _Untranslatable(Exception):
    pass


class LinearRegex:
    def __init__(self, pattern: re.Pattern[str]) -> None:
        self.pattern = pattern

    def first(self, mode: str, text: str) -> list[str | None] | None:
        """What `search`, `match` or `fullmatch` finds: the whole match, and then each group."""
        spans = next(self._matches(mode, text), None)
        return None if spans is None else _texts(text, spans)

    def findall(self, text: str) -> list[Any]:
        rows = ([part or "" for part in _texts(text, spans)] for spans in self._matches("finditer", text))
        return [row[1:] if self.pattern.groups > 1 else row[-1] for row in rows]

    def split(self, text: str) -> list[str | None]:
        parts: list[str | None] = []
        start = 0
        for spans in self._matches("finditer", text):
            parts += [text[start : spans[0][0]], *_texts(text, spans[1:])]
            start = spans[0][1]
        return [*parts, text[start:]]

    def _matches(self, mode: str, text: str) -> Iterator[Spans]:
        groups = range(self.pattern.groups + 1)
        for found in filter(None, self._run(mode, text)):
            if mode == "finditer" and found.start() == found.end():  # `re` goes on from here by a rule of its own
                yield from (each.regs for each in self.pattern.finditer(text, found.start()))
                return
            yield [found.span(group) for group in groups]

    def _run(self, mode: str, text: str) -> Any:
        engine: Any = self.pattern
        subject: str | bytes = text
        translation, guarded = self._quicker_forms
        if text:  # on an empty one, \B differs
            if translation and (translated := translation.for_text(text)):
                engine, subject = translated
            elif guarded and mode in ("search", "finditer"):
                return self._guarded_matches(text, guarded)
        found = getattr(engine, mode)(subject)
        return found if mode == "finditer" else [found]

    def _guarded_matches(self, text: str, guarded: re.Pattern[str]) -> Iterator[re.Match[str]]:
        start = 0
        while found := self.pattern.match(text, start) or guarded.search(text, start):
            yield found
            start = found.end()

    @cached_property
    def _quicker_forms(self) -> "tuple[_Translation | None, re.Pattern[str] | None]":
        translation = guarded = None
        with contextlib.suppress(Exception):
            tree = _parser.parse(self.pattern.pattern, self.pattern.flags)
            if tree.getwidth()[1] > _SHORT_MATCH:  # where every match is short, `re` is quicker
                guarded = self._guarded(tree)
                translation = _Translation(tree, self.pattern.flags)
        return translation, guarded

    def _guarded(self, tree: Any) -> re.Pattern[str] | None:
        """If `X*…` fails at an X, it fails just after it too. So `(?<!X)X*…` finds the same, without those tries."""
        first = tree[0]
        while first[0].name == "SUBPATTERN" and first[1][1:3] == (0, 0) and first[1][3]:
            first = first[1][3][0]
        if first[0].name not in _REPEATS or first[1][1] != _parser.MAXREPEAT:
            return None
        if _groups(tree[0], "SUBPATTERN") & _groups(tree, "GROUPREF", "GROUPREF_EXISTS"):
            return None
        if not (atoms := _alternatives(first[1][2])):
            return None
        state = tree.state
        guards = [(_parser.ASSERT_NOT, (-1, _parser.SubPattern(state, [atom]))) for atom in atoms]
        return _compile(state, [*guards, *tree], self.pattern.flags)


class _Translation:
    """A pattern in RE2's syntax, with a numbered gap for each atom: a part that accepts one character."""

    def __init__(self, tree: Any, flags: int) -> None:
        self._flags = flags
        self._atoms: dict[re.Pattern[str], int] = {}
        self._word: re.Pattern[str] | None = None
        self._template = self._sequence(tree, flags)

    def for_text(self, text: str) -> tuple[Any, bytes] | None:
        """RE2's pattern and the bytes to match it on, unless the pattern is too large."""
        import re2  # type: ignore[import-untyped]

        alphabet = "".join(set(text))
        accepted = [set(atom.findall(alphabet)) for atom in self._atoms]
        words = set(self._word.findall(alphabet)) if self._word else set()
        sorts = {char: (char == "\n", char in words, *(char in each for each in accepted)) for char in alphabet}
        word_bytes, other_bytes = iter(_WORD_BYTES), iter(_OTHER_BYTES)
        try:
            byte_of = {
                sort: ord("\n") if sort[0] else next(word_bytes if sort[1] else other_bytes)
                for sort in sorted(set(sorts.values()))
            }
        except StopIteration:
            return None
        classes = [_byte_class({byte_of[sorts[char]] for char in each}) for each in accepted]
        options = re2.Options()
        options.encoding, options.log_errors = re2.Options.Encoding.LATIN1, False
        try:
            compiled = re2.compile(self._template.format(*classes).encode(), options)
        except re2.error:
            return None
        return compiled, text.translate({ord(char): byte_of[sort] for char, sort in sorts.items()}).encode("latin-1")

    def _sequence(self, items: Any, flags: int) -> str:
        return "".join(self._item(item, flags) for item in items)

    def _item(self, item: Any, flags: int) -> str:
        kind, details = item[0].name, item[1]
        if kind in _ATOMS:
            return f"{{{self._atoms.setdefault(_compile(_parser.State(), [item], flags), len(self._atoms))}}}"
        if kind == "AT":
            return self._anchor(details.name, flags)
        if kind == "BRANCH":
            return f"(?:{'|'.join(self._sequence(branch, flags) for branch in details[1])})"
        if kind == "SUBPATTERN":
            group, added, removed, body = details
            if added & (re.ASCII | re.UNICODE):
                raise _Untranslatable
            return f"({'' if group else '?:'}{self._sequence(body, (flags | added) & ~removed)})"
        if kind in _REPEATS:
            least, most, body = details
            if most > 1 and not body.getwidth()[0]:  # the two leave a loop differently after an empty round
                raise _Untranslatable
            count = f"{least},{'' if most == _parser.MAXREPEAT else most}"
            return f"(?:{self._sequence(body, flags)}){{{{{count}}}}}{_REPEATS[kind]}"
        raise _Untranslatable

    def _anchor(self, name: str, flags: int) -> str:
        if name in ("AT_BOUNDARY", "AT_NON_BOUNDARY"):
            self._word = re.compile(r"\w", self._flags & re.ASCII)
        anchors = {"AT_BEGINNING_STRING": r"\A", "AT_END_STRING": r"\z", "AT_BOUNDARY": r"\b", "AT_NON_BOUNDARY": r"\B"}
        if flags & re.MULTILINE:
            anchors |= {"AT_BEGINNING": "(?m:^)", "AT_END": "(?m:$)"}
        if name not in anchors:
            raise _Untranslatable
        return anchors[name]


def _texts(text: str, spans: Spans) -> list[str | None]:
    return [None if start < 0 else text[start:end] for start, end in spans]


def _compile(state: Any, items: list[Any], flags: int) -> re.Pattern[str]:
    compiled: re.Pattern[str] = _compiler.compile(_parser.SubPattern(state, items), flags)
    return compiled


def _byte_class(members: set[int]) -> str:
    return "[" + ("".join(rf"\x{byte:02x}" for byte in sorted(members)) or r"^\x00-\xff") + "]"


def _alternatives(items: Any) -> list[Any] | None:
    """The atoms of a choice such as `(.|\\n)`. None for anything that is more than a choice of one character."""
    if len(items) != 1:
        return None
    kind, details = items[0][0].name, items[0][1]
    if kind == "SUBPATTERN" and details[1:3] == (0, 0):
        return _alternatives(details[3])
    if kind == "BRANCH":
        branches = [_alternatives(branch) for branch in details[1]]
        return [atom for atoms in branches for atom in atoms or ()] if all(branches) else None
    return [items[0]] if kind in _ATOMS else None


def _groups(tree: Any, *kinds: str) -> set[int]:
    """The numbers of the groups that items of these kinds define or refer to."""
    if not isinstance(tree, tuple | list | _parser.SubPattern):
        return set()
    found = {group for part in tree for group in _groups(part, *kinds)}
    if isinstance(tree, tuple) and getattr(tree[0], "name", None) in kinds:
        found.add(tree[1][0] if isinstance(tree[1], tuple) else tree[1])
    return found
