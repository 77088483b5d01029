"""Says so when a loop of pieces makes no progress."""

from ppdl.events.bus import Bus
from ppdl.events.types import Reply
from ppdl.models.request import Origin, Request


class PieceWatch:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._fruitless: dict[tuple[int, tuple[int, ...]], str] = {}
        """By particle and lane: the message to which the last piece added nothing."""
        self._only_thoughts_at: Origin | None = None
        self._has_answer = False

    def note(self, request: Request, reply: Reply, origin: Origin) -> None:
        sender, has_news = (origin.particle, origin.lane), bool(reply.text.strip() or reply.tool_calls)
        self._has_answer |= has_news
        if reply.reasoning or reply.thought:
            self._only_thoughts_at = origin
        if has_news or reply.thought.strip():
            self._fruitless.pop(sender, None)
            return
        is_again = self._fruitless.get(sender) == request.written.rstrip()
        self._fruitless[sender] = request.written.rstrip()
        if (is_again and (not reply.text or reply.finish_reason != "length")) or _is_lost(reply):
            advice = f"{origin.position}: the pieces add nothing to the message, and each is paid for."
            self._bus.advise("no progress", f"{advice} {_cause_of(request, reply)}", code="no-progress")

    def close(self) -> None:
        if self._only_thoughts_at and not self._has_answer:
            self._bus.advise(
                "no progress",
                f"{self._only_thoughts_at.position}: every piece went to the model's thoughts, and none reached its "
                "answer. Allow more pieces or more max_tokens, or turn the model's thinking off.",
                code="no-progress",
            )


def _is_lost(reply: Reply) -> bool:
    return reply.finish_reason == "length" and not reply.text and not reply.thought


def _cause_of(request: Request, reply: Reply) -> str:
    if reply.reasoning or (request.thought and not request.prefix):
        return "This service begins the thought anew in each piece: raise max_tokens, or turn the model's thinking off."
    if reply.finish_reason == "length":
        return "The tokens were spent on something that the service does not show: raise max_tokens."
    if reply.finish_reason == "stop_sequence":
        return "The chat template may trim the stop text from the message: choose one that is not white space."
    return 'The model has finished, or its template trims the stop text: end the loop when finish_reason is "stop".'
