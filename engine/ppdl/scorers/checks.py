"""What a checker says of one attempt."""

from dataclasses import dataclass

from ppdl.basics.notes import Flaw
from ppdl.errors import shorten

_MOST_FED_BACK = 10


@dataclass(frozen=True, slots=True)
class Check:
    """A checker's verdict on one attempt. It can be given as a factor's note."""

    code: str
    language: str
    errors: tuple[Flaw, ...]
    file: str = ""
    """If it passed: the attempt as a file that stands alone."""
    assumed: tuple[str, ...] = ()
    """What a proof rests on that its header assumes or admits, or a library other than the standard one."""
    declares: tuple[str, ...] = ()
    """Which of fixpoints, inductive types and modules a proof brings. Someone should then read it."""

    @property
    def passed(self) -> bool:
        return not self.errors

    @property
    def feedback(self) -> str:
        """The errors, written for a model."""
        lines, parts = self.code.split("\n"), []
        for flaw in self.errors[:_MOST_FED_BACK]:
            quoted = shorten(lines[flaw.line - 1].strip(), 200) if 0 < flaw.line <= len(lines) else ""
            place = f"Line {flaw.line}: {quoted}\n" if quoted else ""
            parts.append(f"{place}Error: {flaw.message}\n{flaw.detail}".rstrip())
        if rest := self.errors[_MOST_FED_BACK:]:
            parts.append(f"And {len(rest)} more.")
        return "\n\n".join(parts)
