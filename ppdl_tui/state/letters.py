"""Which letter stands for which answer. A letter stays with its answer from one run in a pane to the next."""

import itertools
import json
from collections.abc import Iterable, Sequence
from typing import Any

from ppdl.basics.values import portable


class Letters:
    """They are numbers here, from 0. Those of a run that is going on are provisional."""

    def __init__(self) -> None:
        self._kept: dict[str, int] = {}
        self._of_forms: dict[str, int] = {}
        """For results that were merged into an answer, and have no letter of their own."""
        self._provisional: dict[str, int] = {}

    def for_the_next_run(self) -> "Letters":
        letters = Letters()
        letters._kept, letters._of_forms = dict(self._kept), dict(self._of_forms)
        return letters

    def of(self, value: Any) -> int:
        if (key := _key_of(value)) in self._kept or key in self._of_forms:
            return self._kept.get(key, self._of_forms.get(key, 0))
        return self._provisional.setdefault(key, len(self._kept) + len(self._provisional))

    def settle(self, answers: Iterable[Sequence[Any]]) -> list[int]:
        """Each answer is given as its forms, the leader first. New ones get the next letters in that order."""
        self._provisional.clear()
        taken: dict[int, None] = {}
        for forms in answers:
            keys = list(map(_key_of, forms))
            earlier = (known[key] for known in (self._kept, self._of_forms) for key in keys if key in known)
            letter = next((each for each in earlier if each not in taken), len(self._kept))
            if letter == len(self._kept):
                # Equal results are different answers where their actions or diffs are voted on.
                names = itertools.chain(keys[:1], (f"{keys[0]} {count}" for count in itertools.count()))
                name = next(name for name in names if self._kept.get(name) not in taken)
                letter = self._kept.setdefault(name, letter)
            self._of_forms |= dict.fromkeys(keys, letter)
            taken[letter] = None
        return list(taken)


def _key_of(value: Any) -> str:
    return json.dumps(portable(value), sort_keys=True)
