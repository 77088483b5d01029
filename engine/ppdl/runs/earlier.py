"""What a new run can take from the log of an earlier one."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ppdl.events.log import LogReader, LogWriter
from ppdl.events.types import CallFinished, Reply, ReplyKept, RunStarted
from ppdl.secrets import MASK


@dataclass(frozen=True, slots=True)
class Earlier:
    log: Path
    replies: dict[str, Reply]
    seed: int | None
    """With another seed, resampling would pick other ancestors, whose calls are not recorded."""


def read_earlier(log: Path) -> Earlier:
    replies, seed = {}, None
    for event in LogReader(log).new_events():
        if isinstance(event, RunStarted):
            seed = event.settings.seed
        elif isinstance(event, CallFinished | ReplyKept) and is_reusable(event.reply):
            replies[event.key] = event.reply
    return Earlier(log, replies, seed)


def is_reusable(reply: Reply) -> bool:
    """A reply in which a key was hidden is not what the model said."""
    return MASK not in repr(reply)


def open_log(path: Path, on_lost: Callable[[str], None], earlier: Earlier | None = None) -> LogWriter:
    """A log that replaces the one being reused takes over its replies, in case this run does not get as far."""
    replies = earlier.replies if earlier and earlier.log.resolve() == path.resolve() else {}
    return LogWriter(path, on_lost, [ReplyKept(key=key, reply=reply) for key, reply in replies.items()])
