"""Adds up what a run's calls were billed, what it reused, and what it would have needed alone."""

from dataclasses import dataclass, field

from ppdl.events.types import Reply
from ppdl.report import Usage


@dataclass(slots=True)
class Ledger:
    shares_prompts: bool = True
    paid: Usage = field(default_factory=Usage)
    reused: Usage = field(default_factory=Usage)
    _needed: Usage = field(default_factory=Usage)
    _groups: set[str] = field(default_factory=set)
    """Those whose prompt is counted in `_needed`."""

    @property
    def alone(self) -> Usage:
        """What it would have been billed with no reply to reuse. A reused reply's own bill depends on who drew it."""
        if self.reused.model_calls and self._needed.tokens >= self.paid.tokens:
            return self._needed
        return self.paid + self.reused

    def note_reply(self, reply: Reply, reused: bool) -> None:
        if reused:
            self.reused += reply.usage
        else:
            self.paid += reply.usage
        sharing = reply.sharing if self.shares_prompts else None
        self._needed += sharing.added if sharing and sharing.group in self._groups else reply.single_usage
        if sharing:
            self._groups.add(sharing.group)

    def note_unanswered(self, billed: Usage) -> None:
        self.paid += billed
        self._needed += billed
