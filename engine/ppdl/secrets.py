"""Keeps keys out of everything that leaves a run."""

import dataclasses
import os
import re
from collections.abc import Mapping
from typing import Any, TypeVar, cast

T = TypeVar("T")

MASK = "[hidden]"
_SECRET_NAME = re.compile(
    r"(api[-_]?key|(access|secret|private|subscription)[-_]?key(_id)?|secret|password|authorization|credentials"
    r"|(api|auth|access|bearer|session|ad|iam|hf|watsonx)[-_]?token)$",
    re.IGNORECASE,
)
# A bare "key" or "token" is often ordinary data, so there the value must look like a key as well.
_MAYBE_SECRET_NAME = re.compile(r"(key|token)$", re.IGNORECASE)
_KEY_LIKE = re.compile(r"(sk|pk|gsk|hf|xai)[-_][\w-]{6,}|(?=.*\d)(?=.*[A-Za-z])[\w.+/=-]{20,}")
_URL_PASSWORD = re.compile(r"\w+://[^/\s:@]*:([^/\s@]+)@")
_ASSIGNMENT = re.compile(r"""(?<![\w-])(?=([\w-]+)["']? *[:=] *(?:Bearer )?(?:["']([^"'\n]+)["']|([\w.+/=:@-]+)))""")
_PASSED_ON = re.compile(r"""(?<![\w-])([\w-]+)["']? *: *["']?(?:Bearer )?\$\{ *(?:\w+\.)*(\w+) *\}""")
# Shorter values are placeholders such as "EMPTY", and hiding them would garble ordinary text.
_SHORTEST = 8


def names_a_secret(name: object) -> bool:
    return isinstance(name, str) and bool(_SECRET_NAME.search(name))


class Secrets:
    """The keys that a run has come across, starting with those in the environment."""

    def __init__(self) -> None:
        self._known: tuple[str, ...] = ()
        self._variables: set[object] = set()
        self.learn(dict(os.environ))

    def learn(self, value: Any, name: object = "", _depth: int = 0) -> None:
        """Remember the keys among some parameters or data, going by the names that they stand under."""
        if isinstance(value, str):
            text = value.strip()
            if (
                names_a_secret(name)
                or name in self._variables
                or (_MAYBE_SECRET_NAME.search(str(name)) and _KEY_LIKE.fullmatch(text))
            ):
                self._add(text.removeprefix("Bearer "))
            elif address := _URL_PASSWORD.match(text):
                self._add(address[1])
        elif _depth < 8 and isinstance(value, Mapping):
            for key, item in value.items():
                self.learn(item, key, _depth + 1)
        elif _depth < 8 and isinstance(value, list | tuple):
            for item in value:
                self.learn(item, name, _depth + 1)

    def learn_from_source(self, text: str) -> None:
        """Remember the keys written in a program, which need not even parse."""
        # After `api_key: ${ mine }`, whatever is called "mine" is a key.
        self._variables.update(variable for name, variable in _PASSED_ON.findall(text) if names_a_secret(name))
        for name, quoted, bare in _ASSIGNMENT.findall(text):
            # Unquoted and without a digit, it is more likely a type or a variable than a key.
            if quoted or _KEY_LIKE.fullmatch(bare) or any(map(str.isdigit, bare)):
                self.learn(quoted or bare, name)

    def _add(self, secret: str) -> None:
        if len(secret) >= _SHORTEST and secret not in self._known and "${" not in secret and secret != MASK:
            self._known = tuple(sorted((*self._known, secret), key=len, reverse=True))

    def hide(self, value: T) -> T:
        """The same text, JSON value or dataclass, with every known key masked."""
        return cast(T, self._hide(value)) if self._known else value

    def _hide(self, value: Any) -> Any:
        if isinstance(value, str):
            for secret in self._known:
                if secret in value:
                    value = value.replace(secret, MASK)
            return value
        if value is None or isinstance(value, int | float):
            return value
        if isinstance(value, dict):
            return {self._hide(key): self._hide(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._hide(item) for item in value]
        if isinstance(value, tuple):
            hidden = tuple(self._hide(item) for item in value)
            return value if hidden == value else hidden
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            before = {name: getattr(value, name) for name in value.__dataclass_fields__}
            changes = {name: new for name, old in before.items() if (new := self._hide(old)) is not old}
            return dataclasses.replace(value, **changes) if changes else value
        return value
