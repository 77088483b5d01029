"""Sees what a service sent before LiteLLM tidies it.

LiteLLM turns an unknown finish reason into "stop", drops a streamed refusal, and fails on content in parts.
"""

import contextlib
import copy
import json
from collections.abc import Callable
from typing import Any

from ppdl.models.services.replies import Json, texts_in


class RawResponse:
    """To be given as LiteLLM's `logger_fn`."""

    def __init__(self) -> None:
        self._sent: Any = None

    def __call__(self, details: Json) -> None:
        self._sent = details.get("original_response")

    def response(self) -> Json | None:
        """None unless a response came, in OpenAI's form."""
        document = self._document()
        return document if document.get("choices") else None

    def mend_first_candidate(self, whole: Json) -> None:
        """Gemini may send the parts of all other candidates once more, after those of the first."""
        parts = [(each.get("content") or {}).get("parts") or [] for each in self._document().get("candidates") or ()]
        repeated = [part for others in parts[1:] for part in others]
        if not repeated or len(parts[0]) <= len(repeated) or parts[0][-len(repeated) :] != repeated:
            return
        own, message = parts[0][: -len(repeated)], whole["choices"][0]["message"]
        message["content"] = "".join(part.get("text", "") for part in own if not part.get("thought"))
        message["reasoning_content"] = "".join(part.get("text", "") for part in own if part.get("thought"))
        message["tool_calls"] = (message.get("tool_calls") or [])[: sum("functionCall" in part for part in own)]

    def _document(self) -> Json:
        try:
            document = json.loads(self._sent) if isinstance(self._sent, str) else self._sent
        except ValueError:
            return {}
        return document if isinstance(document, dict) else {}


class RawChunks:
    """It listens at parts of LiteLLM that are not documented. If those change, it hears nothing and does no harm."""

    def __init__(self, stream: Any, take: Callable[[Json], None] | None = None) -> None:
        """`take` is given a copy of each chunk."""
        self.finish_reason = self.refusal = ""
        self.total_tokens = 0
        """LiteLLM adds the total up anew, and so loses the thoughts that some services count only there."""
        self._take = take
        # Most providers' chunks pass a parser of their own first. OpenAI's come to the wrapper as they are.
        owner, name = getattr(stream, "completion_stream", None), "chunk_parser"
        if not hasattr(owner, name):
            owner, name = stream, "chunk_creator"
        with contextlib.suppress(AttributeError):
            setattr(owner, name, self._before(getattr(owner, name)))

    def _before(self, parse: Callable[..., Any]) -> Callable[..., Any]:
        def noting(*arguments: Any, **keywords: Any) -> Any:
            chunk = next(iter([*arguments, *keywords.values()]), None)
            if self._take:
                self._take(_copy_of(chunk))
            if isinstance(total := _fields_of(_fields_of(chunk).get("usage")).get("total_tokens"), int):
                self.total_tokens = total
            choices = _fields_of(chunk).get("choices")
            if isinstance(choices, list) and choices:
                choice = _fields_of(choices[0])
                self._note(choice, _fields_of(choice.get("delta")))
            return parse(*arguments, **keywords)

        return noting

    def _note(self, choice: Json, delta: Json) -> None:
        if isinstance(reason := choice.get("finish_reason"), str) and reason:
            self.finish_reason = self.finish_reason or reason
        if isinstance(refusal := delta.get("refusal"), str):
            self.refusal += refusal
        if isinstance(delta.get("content"), list):
            delta["content"], delta["reasoning_content"] = texts_in(delta)


def _fields_of(value: Any) -> Json:
    return value if isinstance(value, dict) else getattr(value, "__dict__", {})


def _copy_of(chunk: Any) -> Json:
    if hasattr(chunk, "model_dump"):
        return dict(chunk.model_dump(exclude_none=True, warnings=False))
    return copy.deepcopy(_fields_of(chunk))
