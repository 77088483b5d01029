"""A model server on this machine, in OpenAI's, Anthropic's and Ollama's formats, so tests use the real LiteLLM."""

import asyncio
import itertools
import json
import math
import re
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

from aiohttp import web

from tests.wire_formats import BY_PATH


@dataclass(frozen=True)
class Served:
    text: str = ""
    p_true: float | None = None
    """Gives a verdict, with logprobs if they were asked for."""
    tool_calls: list[tuple[str, dict[str, Any]]] | None = None
    delay: float = 0.0
    status: int = 200
    """With any other status, `text` is the error's message."""
    reasoning: str = ""
    finish_reason: str = "stop"
    headers: dict[str, str] = field(default_factory=dict)
    stream_ends: str = "well"
    """Or "dropped", "early" or "never": what happens once the text has been streamed."""
    message: dict[str, Any] = field(default_factory=dict)
    choice: dict[str, Any] = field(default_factory=dict)
    """Further fields of these two."""
    body: dict[str, Any] | None = None
    """Of an error."""
    cached: int = 0
    whole: dict[str, Any] = field(default_factory=dict)
    """Fields of the response that take the place of its own."""


class Loopback:
    def __init__(self, answer: Callable[[dict[str, Any]], str | Served], tls: Any = None) -> None:
        """`answer` is asked once for each choice."""
        self.most_choices = 128
        self.url = ""
        self.heads: list[tuple[str, str | None]] = []
        """The address that each request named, and its Authorization."""
        self._tls = tls
        self.requests: list[dict[str, Any]] = []
        self.most_in_flight = 0
        self.hung_up = threading.Event()
        """A client left before its reply was complete."""
        self._answer = answer
        self.in_flight = 0

    def __enter__(self) -> Self:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._start(), self._loop).result()
        return self

    def __exit__(self, *_: object) -> None:
        asyncio.run_coroutine_threadsafe(self._runner.cleanup(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _start(self) -> None:
        app = web.Application(client_max_size=2**28)
        for path in ("/v1/chat/completions", *BY_PATH):
            app.router.add_post(path, self._handle)
        app.router.add_post("/models/{method}", self._handle)  # Gemini's, for its errors
        self._runner = web.AppRunner(app, handler_cancellation=True, shutdown_timeout=0.05, access_log=None)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0, backlog=1024, ssl_context=self._tls).start()
        self.url = f"{'https' if self._tls else 'http'}://127.0.0.1:{self._runner.addresses[0][1]}/v1"

    async def _handle(self, request: web.Request) -> web.StreamResponse:
        body = await request.json()
        self.requests.append(body)
        self.heads.append((str(request.url), request.headers.get("Authorization")))
        self.in_flight += 1
        self.most_in_flight = max(self.most_in_flight, self.in_flight)
        try:
            choices = [self._served(body)]
            while choices[0].status == 200 and len(choices) < min(body.get("n", 1), self.most_choices):
                choices.append(self._served(body))
            await asyncio.sleep(max(served.delay for served in choices))
            if served := next((served for served in choices if served.status != 200), None):
                error = served.body or {"error": {"message": served.text or "refused"}}
                return web.json_response(error, status=served.status, headers=served.headers)
            if request.path in BY_PATH:
                return await _in_other_format(request, body, choices[0])
            if body.get("stream"):
                return await _stream(request, body, choices)
            return web.json_response(_whole(body, choices))
        except asyncio.CancelledError:
            self.hung_up.set()
            raise
        finally:
            self.in_flight -= 1

    def _served(self, body: dict[str, Any]) -> Served:
        answer = self._answer(body)
        return Served(answer) if isinstance(answer, str) else answer


def _text_of(message: dict[str, Any]) -> str:
    content = message.get("content") or ""
    return content if isinstance(content, str) else " ".join(part.get("text", "") for part in content)


def _choice(body: dict[str, Any], served: Served) -> dict[str, Any]:
    text = served.text if served.p_true is None else str(served.p_true >= 0.5).lower()
    message: dict[str, Any] = {"role": "assistant", "content": text}
    choice: dict[str, Any] = {"index": 0, "message": message, "finish_reason": served.finish_reason}
    if served.reasoning:
        message["reasoning_content"] = served.reasoning
    if served.tool_calls:
        choice["finish_reason"] = "tool_calls"
        message["tool_calls"] = [
            {"id": f"call_{index}", "type": "function", "function": {"name": name, "arguments": json.dumps(arguments)}}
            for index, (name, arguments) in enumerate(served.tool_calls)
        ]
    if served.p_true is not None and body.get("logprobs"):
        sides = [
            {"token": token, "logprob": math.log(p) if p > 0 else -9999.0, "bytes": None}
            for token, p in (("true", served.p_true), ("false", 1 - served.p_true))
        ]
        choice["logprobs"] = {"content": [{**sides[text == "false"], "top_logprobs": sides}]}
    message |= served.message
    return choice | served.choice


def _whole(body: dict[str, Any], choices: list[Served]) -> dict[str, Any]:
    cached = choices[0].cached
    prompt = sum(len(_text_of(sent).split()) for sent in body["messages"])
    completion = sum(max(1, len(served.text.split())) if served.p_true is None else 1 for served in choices)
    usage = {"prompt_tokens": prompt, "completion_tokens": completion, "total_tokens": prompt + completion}
    return {
        "id": "loopback",
        "object": "chat.completion",
        "created": 1,
        "model": body["model"],
        "choices": [{**_choice(body, served), "index": index} for index, served in enumerate(choices)],
        "usage": usage | ({"prompt_tokens_details": {"cached_tokens": cached}} if cached else {}),
        **choices[0].whole,
    }


async def _stream(request: web.Request, body: dict[str, Any], choices: list[Served]) -> web.StreamResponse:
    whole = _whole(body, choices)
    response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
    await response.prepare(request)

    async def send(**fields: Any) -> None:
        chunk = {**whole, "object": "chat.completion.chunk", "usage": None, **fields}
        await response.write(f"data: {json.dumps(chunk)}\n\n".encode())

    # The choices take turns, the last one first, and the short ones end while the others go on.
    streams = [_chunks(served, choice) for served, choice in zip(choices, whole["choices"], strict=True)]
    for turn in itertools.zip_longest(*reversed(streams)):
        for part in filter(None, turn):
            if part["finish_reason"] and await _breaks_off(request, choices[part["index"]]):
                return response
            await send(choices=[part])
    if body.get("stream_options", {}).get("include_usage"):
        await send(choices=[], usage=whole["usage"])
    await response.write(b"data: [DONE]\n\n")
    return response


def _chunks(served: Served, choice: dict[str, Any]) -> list[dict[str, Any]]:
    deltas: list[dict[str, Any]] = [{"role": "assistant", "content": ""}]
    deltas += [{"reasoning_content": word} for word in re.findall(r"\s*\S+|\s+", served.reasoning)]
    deltas += [
        {"content": word}
        for word in re.findall(r"\s*\S+|\s+", served.text if served.p_true is None else choice["message"]["content"])
    ]
    deltas += [{name: value} for name, value in served.message.items() if name != "tool_calls"]
    deltas += [{"tool_calls": [call]} for call in served.message.get("tool_calls", ())]
    for index, call in enumerate(choice["message"]["tool_calls"] if served.tool_calls else ()):
        arguments = call["function"]["arguments"]
        opening = {**call, "index": index, "function": {**call["function"], "arguments": arguments[:3]}}
        deltas.append({"tool_calls": [opening]})
        deltas.append({"tool_calls": [{"index": index, "function": {"arguments": arguments[3:]}}]})
    parts = [{"index": choice["index"], "delta": delta, "finish_reason": None} for delta in deltas]
    return [*parts, {"index": choice["index"], "delta": {}, "finish_reason": choice["finish_reason"], **served.choice}]


async def _in_other_format(request: web.Request, body: dict[str, Any], served: Served) -> web.StreamResponse:
    whole = _whole(body, [served])
    opening, closing = BY_PATH[request.path](
        body, whole["choices"][0]["message"]["content"], whole["usage"], served.message
    )
    response = web.StreamResponse(headers={"Content-Type": "text/event-stream" if closing else "application/json"})
    await response.prepare(request)
    await response.write("".join(opening).encode())
    if not await _breaks_off(request, served):
        await response.write("".join(closing).encode())
    return response


async def _breaks_off(request: web.Request, served: Served) -> bool:
    if served.stream_ends == "never":
        await asyncio.Event().wait()
    if served.stream_ends == "dropped" and request.transport:
        request.transport.close()
    return served.stream_ends != "well"
