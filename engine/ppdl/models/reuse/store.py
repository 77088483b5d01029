"""Replies that were paid for, and who is fetching those that are still to come.

A key names one draw from a model, and a run asks for each key at most once. So runs that share a recording see the
same samples, and no run sees a sample twice.
"""

import asyncio
import contextlib
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from ppdl.events.types import Reply
from ppdl.report import Usage

Claimant = Callable[[Reply | None], None]
"""Is told once: the reply, or None if it is to fetch the reply itself. It may be called from any thread."""

MARK = Reply("", Usage(), finish_reason="none")
"""Is recorded where a fact about a call is kept, and no reply."""
EDITED = "#edited"
"""Ends the key of a reply that the user wrote."""
RESUMED = "resumed"
"""The topic of the warning that a run favours quick replies."""
ANY_CUT_OFF = "#cut off"
"""Is marked once a stop has cancelled any call."""


def unneeded_key(key: str) -> str:
    """Is marked once a run has cancelled the call because nobody was left to read it."""
    return f"{key}#unneeded"


def facts_of_cutting_off(key: str, seed: int | None) -> dict[str, Reply]:
    """A stop cancelled this call. The replies to the same request that did arrive are the quick ones."""
    return {ANY_CUT_OFF: MARK, cut_off_key(key): Reply(str(seed), Usage(), finish_reason="none")}


def cut_off_key(key: str) -> str:
    return key.partition(":")[0] + ANY_CUT_OFF


def facts_of_group(key: str, positions: Sequence[int]) -> dict[str, Reply]:
    """For each member, who the others were."""
    fact = Reply(" ".join(map(str, positions)), Usage(), finish_reason="none")
    return {f"{key}:{position}": fact for position in positions}


class Replies(Protocol):
    def claim(self, key: str, claimant: Claimant) -> None: ...

    def keep(self, key: str, reply: Reply) -> None: ...

    def release(self, key: str, claimant: Claimant) -> None:
        """Give up waiting, or give up fetching, which then falls to the next in line."""


class ReplyStore:
    """Safe to use from any thread."""

    def __init__(self, replies: Mapping[str, Reply] | None = None) -> None:
        self._replies = dict(replies or {})
        self._lines: dict[str, list[Claimant]] = {}
        self._lock = threading.Lock()

    def claim(self, key: str, claimant: Claimant) -> None:
        with self._lock:
            reply = self._replies.get(key)
            if reply is None:
                self._lines.setdefault(key, []).append(claimant)
                if len(self._lines[key]) > 1:
                    return
        claimant(reply)

    def keep(self, key: str, reply: Reply) -> None:
        with self._lock:
            self._replies[key] = reply
            waiting = self._lines.pop(key, [])[1:]
        for claimant in waiting:
            claimant(reply)

    def release(self, key: str, claimant: Claimant) -> None:
        with self._lock:
            line = self._lines.get(key, [])
            if claimant not in line:
                return
            was_fetching = line[0] == claimant
            line.remove(claimant)
            if not line:
                del self._lines[key]
            successor = line[0] if line and was_fetching else None
        if successor:
            successor(None)


class Claim:
    """One call's place in line for a reply."""

    def __init__(self, replies: Replies, key: str) -> None:
        self._replies, self._key = replies, key
        self._thread = threading.get_ident()
        self._answer: asyncio.Future[Reply | None] = asyncio.get_running_loop().create_future()

    async def recorded(self) -> Reply | None:
        self._replies.claim(self._key, self._tell)
        return await self._answer

    def keep(self, reply: Reply) -> None:
        self._replies.keep(self._key, reply)

    def release(self) -> None:
        self._replies.release(self._key, self._tell)

    def _tell(self, reply: Reply | None) -> None:
        if threading.get_ident() == self._thread:
            self._settle(reply)
            return
        with contextlib.suppress(RuntimeError):  # the run is over, and its loop closed
            self._answer.get_loop().call_soon_threadsafe(self._settle, reply)

    def _settle(self, reply: Reply | None) -> None:
        if not self._answer.done():
            self._answer.set_result(reply)
