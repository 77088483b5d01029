"""What a new run can take from the log of an earlier one."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppdl.basics.actions import Applied
from ppdl.basics.commands import Apply, Shown
from ppdl.basics.secrets import MASK, UNTAGGED
from ppdl.errors import PdlError
from ppdl.events.log import LogReader, LogWriter
from ppdl.events.requests import Requests
from ppdl.events.types import (
    ActionNoted,
    Advice,
    CallAbandoned,
    CallFinished,
    CallStarted,
    CallUnneeded,
    Event,
    FamilyKept,
    ParticlesGrouped,
    Reply,
    ReplyKept,
    RunFinished,
    RunStarted,
)
from ppdl.models.reuse.store import (
    ANY_CUT_OFF,
    MARK,
    RESUMED,
    cut_off_key,
    facts_of_cutting_off,
    facts_of_group,
    unneeded_key,
)
from ppdl.runs.applying.journal import family_of
from ppdl.runs.applying.steps import keys_of, latest


@dataclass(frozen=True, slots=True)
class Earlier:
    log: Path
    replies: dict[str, Reply]
    seed: int | None
    """With another seed, resampling would pick other ancestors, whose calls are not recorded."""
    applied: tuple[Applied, ...] = ()
    requests: Requests | None = None
    family: str = ""
    proposals: frozenset[tuple[str, ...]] = frozenset()
    """For each answer in its report, the keys of the steps."""


class _Stop:
    """Which calls of a run were cut off by its end, and which were under way with them."""

    def __init__(self) -> None:
        self.was_resumed = False
        """The run favoured quick replies itself, and it is not known which."""
        self._is_whole = False
        self._keys: dict[int, str] = {}
        self._began: dict[str, float] = {}
        self._ended: dict[str, float] = {}

    def note(self, event: Event) -> None:
        match event:
            case CallStarted():
                self._keys[event.call], self._began[event.key] = event.key, event.time
            case CallFinished():
                self._ended[self._keys.get(event.call, "")] = event.time
            case CallAbandoned() if event.reason not in ("cancelled", "the budget is spent"):
                self._began.pop(self._keys.get(event.call, ""), None)
            case Advice():
                self.was_resumed |= event.topic == RESUMED
            case RunFinished():
                self._is_whole = event.report.status == "finished"

    @property
    def cut_off(self) -> list[str]:
        return [key for key in self._began if self.was_resumed or not (self._is_whole or key in self._ended)]

    def beside(self, cut_off: list[str]) -> set[str]:
        """The keys of the calls that made the same requests, or that ended after the first of these began."""
        first, requests = min(map(self._began.__getitem__, cut_off), default=math.inf), set(map(cut_off_key, cut_off))
        return {key for key, time in self._ended.items() if time >= first or cut_off_key(key) in requests}


def read_earlier(log: Path, redraws: bool = False) -> Earlier:
    """With `redraws`, the replies that a stop has picked for their speed are left out."""
    replies, seed = {}, None
    keys: dict[int, str] = {}
    cancelled: list[str] = []
    stop = _Stop()
    applied, requests = [], Requests()
    family = ""
    proposals: frozenset[tuple[str, ...]] = frozenset()
    for event in LogReader(log).new_events():
        if isinstance(event, RunFinished):
            proposals = frozenset(map(keys_of, event.report.distribution))
        requests.note(event)
        stop.note(event)
        match event:
            case ActionNoted():
                applied.append(event.action)
            case RunStarted():
                seed = event.settings.seed
                family = family_of(event)
            case FamilyKept():
                family = event.family
            case CallFinished() | ReplyKept():
                is_whole = event.reply.hidden or is_reusable(event.reply)
                replies[event.key] = event.reply if is_whole else dataclasses.replace(event.reply, hidden=(UNTAGGED,))
            case CallUnneeded():
                replies[unneeded_key(event.key)] = MARK
            case ParticlesGrouped():
                replies |= facts_of_group(event.key, event.positions)
            # Before format 3, only these show which calls were not needed.
            case CallStarted():
                keys[event.call] = event.key
            case CallAbandoned(reason="cancelled"):
                cancelled.append(keys.get(event.call, ""))
            case RunFinished() if event.report.status == "finished":
                replies |= dict.fromkeys(map(unneeded_key, cancelled), MARK)
    cut_off = [key for key in stop.cut_off if unneeded_key(key) not in replies]
    if redraws:
        unfair = stop.beside(cut_off)
        replies = {key: reply for key, reply in replies.items() if key not in unfair and ANY_CUT_OFF not in key}
    for key in () if redraws else cut_off:
        replies |= facts_of_cutting_off(key, None if stop.was_resumed else seed)
    return Earlier(log, replies, seed, latest(applied), requests, family, proposals)


def is_reusable(reply: Reply) -> bool:
    """As it stands: a reply in which a key was hidden is not what the model said."""
    return MASK not in repr(reply)


def open_log(path: Path, on_lost: Callable[[str], None], earlier: Earlier | None = None) -> LogWriter:
    """A log that replaces the one being reused takes over its replies, in case this run does not get as far.

    Any log takes over what was carried out, so that a run which reuses it does not repeat that.
    """
    kept: list[Event] = []
    if earlier and earlier.log.resolve() == path.resolve():
        kept += [ReplyKept(key=key, reply=reply) for key, reply in earlier.replies.items()]
        kept.append(FamilyKept(family=earlier.family))
    kept += [ActionNoted(action=entry, is_earlier=True) for entry in (earlier.applied if earlier else ())]
    return LogWriter(path, on_lost, kept)


def order_to_apply(earlier: Earlier | None, own_log: Path | None, in_doubt: Any = None) -> Apply:
    if in_doubt not in (None, "skip", "repeat"):
        raise PdlError(f"in_doubt must be skip or repeat, not {in_doubt!r}")
    if earlier is None:
        return Apply(in_doubt=in_doubt)
    is_replaced = own_log is not None and own_log.resolve() == earlier.log.resolve()
    shown = Shown(earlier.log, earlier.proposals)
    return Apply(earlier.applied, None if is_replaced else earlier.log, in_doubt, shown=shown)
