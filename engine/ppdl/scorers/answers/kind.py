"""What the reader needs to know of one kind of answer, such as a number or an option's letter."""

import re
from typing import Any, NamedTuple

_LONGEST_OPENING = 500


class _Doubt:
    def __repr__(self) -> str:
        return "DOUBT"


DOUBT = _Doubt()
"""An answer is given here, and it cannot be told which. None means that none is given, so the reader looks further."""


class Mention(NamedTuple):
    value: Any
    start: int
    end: int


class Kind:
    """Values are compared with `==`. All but `tidy` are given text that is tidy."""

    names = "answer"
    """A pattern for the words that label such an answer, and that name its field in JSON."""
    is_free_text = False
    """Any words may be a value, so there are none to pick out of a sentence."""
    has_working = True
    """A reply names other values on its way, so its last statement counts even if earlier ones differ."""

    def tidy(self, text: str) -> str:
        return text

    def whole(self, text: str) -> Any:
        """The value that the text is, with nothing around it, or None."""
        return None

    def enclosed(self, text: str) -> Any:
        """Like `whole`, for the content of a box, a tag or a field."""
        return self.whole(text)

    def after_label(self, rest: str) -> tuple[Any, int]:
        """For free text: the value at the start of all that follows a label, and how long it is. `rest` is not tidy."""
        return self.whole(self.tidy(rest)), len(rest)

    def mentions(self, clause: str, is_marked: bool) -> list[Mention]:
        """`is_marked` is true where the clause is known to give the answer."""
        return []

    def among(self, clause: str, mentions: list[Mention]) -> Any:
        """Which of several different values a clause gives as its answer."""
        return DOUBT

    def opening(self, reply: str) -> Any:
        """The value that a reply starts with, before it explains. The reply is not tidy."""
        first, _, rest = reply[:_LONGEST_OPENING].partition("\n")
        is_list = re.fullmatch(r"\W*\d+[.)]\W*", first) or self.whole(self.tidy(rest.strip().partition("\n")[0]))
        return None if is_list or not rest else self.whole(self.tidy(first))
