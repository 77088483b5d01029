"""Marks the prefixes that calls share, for services that cache a prompt only on request."""

import asyncio
import dataclasses
from typing import Any

from ppdl.models.calls.keys import CallKeys
from ppdl.models.calls.tokens import content_of
from ppdl.models.request import Request
from ppdl.models.services.providers import CACHES_ON_REQUEST

_MARK = {"cache_control": {"type": "ephemeral"}}
# Less than about 1,024 tokens is never cached.
_LEAST_CHARACTERS = 4000
# A prefix can be read from the cache once the first reply to it has begun.
_HEAD_START_SECONDS = 3.0


class PromptCache:
    """Writing to the cache costs a quarter more, so only what is likely to be read again is marked."""

    def __init__(self, particles: int) -> None:
        self._particles = particles
        self._keys = CallKeys()
        self._sent: set[int] = set()
        self._written: dict[int, asyncio.Future[Any]] = {}

    async def marked(self, request: Request, done: asyncio.Future[None]) -> Request:
        """`done` is settled once this call is over. Calls that could read what it writes wait a moment for that."""
        messages = request.messages
        if not CACHES_ON_REQUEST.search(request.model) or "cache_control" in repr((messages, request.parameters)):
            return request
        prefixes = [hash(request.model)]
        for message in messages:
            prefixes.append(hash((prefixes[-1], self._keys.of_message(message))))
        lengths = {max((length for length, prefix in enumerate(prefixes) if prefix in self._sent), default=0)}
        goes_on = self._particles > 1 or any(message.get("role") == "assistant" for message in messages)
        lengths |= {len(messages)} if request.purpose == "model" and goes_on else set()
        self._sent.update(prefixes)
        writers = [self._written.setdefault(prefixes[length], done) for length in sorted(lengths) if length]
        earlier = [writer for writer in writers if writer is not done and not writer.done()]
        if earlier and sum(len(content_of(message)) for message in messages) >= _LEAST_CHARACTERS:
            await asyncio.wait(earlier, timeout=_HEAD_START_SECONDS)
        marked = (_with_mark(message) if place in lengths else message for place, message in enumerate(messages, 1))
        return dataclasses.replace(request, messages=tuple(marked))


def _with_mark(message: dict[str, Any]) -> dict[str, Any]:
    content = message.get("content")
    if not content:
        return message
    if message.get("role") == "tool":
        return message | _MARK
    *parts, last = content if isinstance(content, list) else [{"type": "text", "text": content}]
    return message | {"content": [*parts, last | _MARK]}
