"""Where two texts first differ, for a message to the user."""

from ppdl.basics.images import labelled
from ppdl.basics.values import as_text

_AROUND = 25
"""The characters that are shown on either side."""


def length_in_common(old: str, new: str) -> int:
    differences = (at for at, (was, has) in enumerate(zip(old, new, strict=False)) if was != has)
    return next(differences, min(len(old), len(new)))


def first_difference(old: str, new: str) -> str:
    old, new = labelled(old), labelled(new)
    at = length_in_common(old, new)
    return f"{_excerpt(old, at)} has become {_excerpt(new, at)}"


def _excerpt(text: str, at: int) -> str:
    start, end = max(at - _AROUND, 0), at + _AROUND
    return as_text(["…" * (start > 0) + text[start:end] + "…" * (end < len(text))])[1:-1]
