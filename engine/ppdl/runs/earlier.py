"""What a new run can take from the log of an earlier one."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppdl.basics.actions import Applied
from ppdl.basics.commands import Apply
from ppdl.basics.secrets import MASK, UNTAGGED
from ppdl.errors import PdlError
from ppdl.events.log import LogReader, LogWriter
from ppdl.events.requests import Requests
from ppdl.events.types import (
    ActionNoted,
    CallAbandoned,
    CallFinished,
    CallStarted,
    CallUnneeded,
    Event,
    ParticlesGrouped,
    Reply,
    ReplyKept,
    RunFinished,
    RunStarted,
)
from ppdl.models.reuse.store import MARK, facts_of_group, unneeded_key
from ppdl.runs.journal import latest


@dataclass(frozen=True, slots=True)
class Earlier:
    log: Path
    replies: dict[str, Reply]
    seed: int | None
    """With another seed, resampling would pick other ancestors, whose calls are not recorded."""
    applied: tuple[Applied, ...] = ()
    requests: Requests | None = None


def read_earlier(log: Path) -> Earlier:
    replies, seed = {}, None
    keys: dict[int, str] = {}
    cancelled: list[str] = []
    applied, requests = [], Requests()
    for event in LogReader(log).new_events():
        requests.note(event)
        match event:
            case ActionNoted():
                applied.append(event.action)
            case RunStarted():
                seed = event.settings.seed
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
    return Earlier(log, replies, seed, latest(applied), requests)


def is_reusable(reply: Reply) -> bool:
    """As it stands: a reply in which a key was hidden is not what the model said."""
    return MASK not in repr(reply)


def open_log(path: Path, on_lost: Callable[[str], None], earlier: Earlier | None = None) -> LogWriter:
    """A log that replaces the one being reused takes over its replies, in case this run does not get as far.

    Any log takes over what was carried out, so that a run which reuses it does not repeat that.
    """
    replies = earlier.replies if earlier and earlier.log.resolve() == path.resolve() else {}
    kept: list[Event] = [ReplyKept(key=key, reply=reply) for key, reply in replies.items()]
    kept += [ActionNoted(action=entry, is_earlier=True) for entry in (earlier.applied if earlier else ())]
    return LogWriter(path, on_lost, kept)


def order_to_apply(earlier: Earlier | None, own_log: Path | None, in_doubt: Any = None) -> Apply:
    if in_doubt not in (None, "skip", "repeat"):
        raise PdlError(f"in_doubt must be skip or repeat, not {in_doubt!r}")
    if earlier is None:
        return Apply(in_doubt=in_doubt)
    is_replaced = own_log is not None and own_log.resolve() == earlier.log.resolve()
    return Apply(earlier.applied, None if is_replaced else earlier.log, in_doubt)
