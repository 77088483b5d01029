"""Keeps keys out of everything that leaves a run."""

import copy
import dataclasses
import functools
import itertools
import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar, cast

from ppdl.basics.digests import digest

T = TypeVar("T")

MASK = "[hidden]"
UNTAGGED = "?"
"""The tag of words that were hidden before there were tags."""
_SECRET_NAME = re.compile(
    r"(api[-_]?key|(access|secret|private|subscription)[-_]?key(_id)?|secret|password|authorization|credentials"
    r"|(api|auth|access|bearer|session|ad|iam|hf|watsonx)[-_]?token)$",
    re.IGNORECASE,
)
# A bare "key" or "token" is often ordinary data, so there the value must look like a key as well.
_MAYBE_SECRET_NAME = re.compile(r"(key|token)$", re.IGNORECASE)
_PREFIXED_KEY = re.compile(r"(sk|pk|gsk|hf|xai)[-_][\w-]{6,}")
_KEY_LIKE = re.compile(rf"{_PREFIXED_KEY.pattern}|(?=.*\d)(?=.*[A-Za-z])[\w.+/=-]{{20,}}")
_PATH = re.compile(r"[/~.].*/.*|.*/.*\.[A-Za-z]\w{1,4}")
# Letters alone, in one case, that could be said aloud: "postgres", "Password", "elephant".
_WORD = re.compile(r"(?!.*(?i:[^aeiouy]{5}))([A-Za-z][a-z]{1,13}|[A-Z]{2,14})")
_URL_PASSWORD = re.compile(r"\w+://[^/\s:@]*:([^/\s@]+)@")
_ASSIGNMENT = re.compile(r"""(?<![\w-])(?=([\w-]+)["']? *[:=] *(?:Bearer )?(?:["']([^"'\n]+)["']|([\w.+/=:@-]+)))""")
_PASSED_ON = re.compile(r"""(?<![\w-])([\w-]+)["']? *: *["']?(?:Bearer )?\$\{ *(?:\w+\.)*(\w+) *\}""")
# Shorter values are placeholders such as "EMPTY", and hiding them would garble ordinary text.
_SHORTEST = 8
_DEEPEST = 8
_NUMBERS = frozenset({int, float, bool, type(None)})


def names_a_secret(name: object) -> bool:
    return isinstance(name, str) and bool(_SECRET_NAME.search(name))


class Secrets:
    """The keys that a run has come across, starting with those in the environment."""

    def __init__(self) -> None:
        self._known: tuple[str, ...] = ()
        self._credentials: set[str] = set()
        self._variables: set[object] = set()
        self._pattern = re.compile(re.escape(MASK))
        self.learn(dict(os.environ))
        self._of_environment = self._known

    @property
    def credentials(self) -> "Secrets":
        """Those that are beyond doubt. A result is not garbled for a common word, or for a row's ordinary `key`."""
        return self._only(self._credentials)

    def learn(self, value: Any, name: object = "") -> None:
        """Remember the keys among some parameters or data, going by the names that they stand under."""
        if isinstance(value, str):
            self._learn_text(value, name)
            return
        # Megabytes of rows pass through here, so a text is looked at only if its name or an @ gives cause.
        is_suspect = functools.cache(self._may_name_a_key)
        level = [(name, value)]
        for _ in range(_DEEPEST):
            below = []
            for own, container in level:
                kind = type(container)
                if kind is dict or (kind is not list and isinstance(container, Mapping)):
                    pairs: Iterable[tuple[Any, Any]] = container.items()
                elif isinstance(container, list | tuple):
                    pairs = zip(itertools.repeat(own), container)
                else:
                    continue
                for pair in pairs:
                    key, item = pair
                    if isinstance(item, str):
                        if is_suspect(key) or "@" in item:
                            self._learn_text(item, key)
                    elif type(item) not in _NUMBERS:
                        below.append(pair)
            level = below

    def _may_name_a_key(self, name: object) -> bool:
        return self._names_a_key(name) or bool(_MAYBE_SECRET_NAME.search(str(name)))

    def _names_a_key(self, name: object) -> bool:
        return names_a_secret(name) or name in self._variables

    def _learn_text(self, value: str, name: object) -> None:
        text = value.strip()
        if self._names_a_key(name):
            self._add(text.removeprefix("Bearer "))
        elif _MAYBE_SECRET_NAME.search(str(name)) and _KEY_LIKE.fullmatch(text):
            self._add(text, may_be_data=_may_be_data(str(name), text))
        elif address := _URL_PASSWORD.match(text):
            self._add(address[1])

    def learn_from_source(self, text: str) -> None:
        """Remember the keys written in a program, which need not even parse."""
        # After `api_key: ${ mine }`, whatever is called "mine" is a key.
        self._variables.update(variable for name, variable in _PASSED_ON.findall(text) if names_a_secret(name))
        for name, quoted, bare in _ASSIGNMENT.findall(text):
            # Unquoted and without a digit, it is more likely a type or a variable than a key.
            if quoted or _KEY_LIKE.fullmatch(bare) or any(map(str.isdigit, bare)):
                self.learn(quoted or bare, name)

    def _add(self, secret: str, may_be_data: bool = False) -> None:
        if len(secret) < _SHORTEST or "${" in secret or secret == MASK:
            return
        if not may_be_data and not _WORD.fullmatch(secret):
            self._credentials.add(secret)
        if secret not in self._known:
            self._know([*self._known, secret])

    def _know(self, secrets: Iterable[str]) -> None:
        self._known = tuple(sorted(secrets, key=len, reverse=True))
        self._pattern = re.compile("|".join(map(re.escape, (*self._known, MASK))))

    def _only(self, kept: set[str]) -> "Secrets":
        others = self.copy()
        others._credentials &= kept
        others._know(secret for secret in self._known if secret in kept)
        return others

    def copy(self) -> "Secrets":
        """One that learns apart from this."""
        other = copy.copy(self)
        other._credentials, other._variables = set(self._credentials), set(self._variables)
        return other

    def hide(self, value: T) -> T:
        """The same text, JSON value or dataclass, with every known key masked."""
        return cast(T, _rewritten(value, self._hidden)) if self._known else value

    def are_in(self, content: bytes) -> bool:
        """Whether some bytes, which `hide` cannot mask, hold a known key."""
        return any(secret.encode(errors="replace") in content for secret in self._known)

    def but_for_those_in(self, text: str) -> "Secrets":
        """For showing things to whoever wrote this text, and so knows its keys already."""
        return self._only({secret for secret in self._known if secret not in text})

    def tags_in(self, value: Any) -> tuple[str, ...]:
        """One for each mask that the value has once it is hidden. Two bytes tell keys apart, and give none away."""
        tags: list[str] = []

        def note(text: str) -> str:
            tags.extend(map(_tag, self._pattern.findall(text)))
            return text

        _rewritten(value, note)
        return tuple(tags)

    def restore(self, value: T, tags: tuple[str, ...]) -> T | None:
        """Undoes `hide`. None unless all the keys are known here too."""
        by_tag = {_tag(word): word for word in (*self._known, MASK)}
        # A reply is far likelier to hold a word of the program's than one of the environment's.
        if len(likely := set(self._known).difference(self._of_environment) or set(self._known)) == 1:
            by_tag[UNTAGGED] = likely.pop()
        if not by_tag.keys() >= set(tags):
            return None
        words = itertools.cycle([by_tag[tag] for tag in tags])
        return cast(T, _rewritten(value, lambda text: re.sub(re.escape(MASK), lambda _: next(words), text)))

    def _hidden(self, text: str) -> str:
        for secret in self._known:
            if secret in text:
                return self._pattern.sub(MASK, text)
        return text


def _may_be_data(name: str, value: str) -> bool:
    """For a long value under a name that ends in "key" or "token". Variables of the environment are in capitals."""
    if _PREFIXED_KEY.fullmatch(value):
        return False
    is_of_a_record = name.lower().endswith("key") and not name.isupper()
    return is_of_a_record or bool(_PATH.fullmatch(value))


def _tag(word: str) -> str:
    return digest(word.encode(errors="replace"), 2)


def _rewritten(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, str):
        return change(value)
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, dict):
        return {_rewritten(key, change): _rewritten(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [_rewritten(item, change) for item in value]
    if isinstance(value, tuple):
        items = tuple(_rewritten(item, change) for item in value)
        return value if items == value else items
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        before = {name: getattr(value, name) for name in value.__dataclass_fields__}
        changes = {name: new for name, old in before.items() if (new := _rewritten(old, change)) is not old}
        return dataclasses.replace(value, **changes) if changes else value
    return value
