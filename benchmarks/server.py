"""A model server in a process of its own. It prints its address, and ends when its input does.

The model's name says how it answers: TOKENSxMILLISECONDS, such as 150x500. In 150x200x0.8/SEED/RUN the time is
log-normal with that median and that sigma, and all runs with one seed are dealt the same times at each step.
"""

import asyncio
import json
import random
import sys
from collections import Counter

from aiohttp import web

_TICK_SECONDS = 0.02
_arrivals: Counter[tuple[str, int]] = Counter()


def _event(**fields: object) -> bytes:
    about = {"id": "bench", "object": "chat.completion.chunk", "created": 1, "model": "bench"}
    return f"data: {json.dumps(about | fields)}\n\n".encode()


# One word in ten has something to render.
_FORMS = [" **{}**", " $\\frac{{1}}{{x^2}}$", " `{}`", "\n\n{}", "\n- {}", *[" {}"] * 45]
_WORDS = [_FORMS[number % len(_FORMS)].format(f"w{'o' * (number % 7)}{number}") for number in range(1000)]
_CHUNKS = [_event(choices=[{"index": 0, "delta": {"content": word}, "finish_reason": None}]) for word in _WORDS]


def _tokens_and_seconds(model: str, step: int) -> tuple[int, float]:
    form, *run = model.split("/")
    tokens, milliseconds, *sigma = map(float, form.split("x"))
    if sigma:
        _arrivals[model, step] += 1
        milliseconds *= random.Random(f"{run[0]}/{step}/{_arrivals[model, step]}").lognormvariate(0, *sigma)
    return int(tokens), milliseconds / 1000


async def answer(request: web.Request) -> web.StreamResponse:
    clock = asyncio.get_running_loop().time
    began, body = clock(), await request.json()
    tokens, seconds = _tokens_and_seconds(body["model"], len(body["messages"]))
    words = random.choices(range(len(_WORDS)), k=tokens)
    usage = {"prompt_tokens": 10, "completion_tokens": tokens, "total_tokens": tokens + 10}
    if not body.get("stream"):
        message = {"role": "assistant", "content": "".join(_WORDS[word] for word in words)}
        choices = [{"index": 0, "message": message, "finish_reason": "stop"}]
        await asyncio.sleep(began + seconds - clock())
        about = {"id": "bench", "object": "chat.completion", "created": 1, "model": "bench"}
        return web.json_response({**about, "choices": choices, "usage": usage})
    response, sent = web.StreamResponse(headers={"Content-Type": "text/event-stream"}), 0
    await response.prepare(request)
    # One chunk for each token, written as they fall due.
    while sent < tokens:
        await asyncio.sleep(min(_TICK_SECONDS, began + seconds - clock()))
        due = min(int(tokens * (clock() - began) / seconds), tokens) if seconds else tokens
        await response.write(b"".join(_CHUNKS[word] for word in words[sent:due]))
        sent = due
    ending = _event(choices=[{"index": 0, "delta": {}, "finish_reason": "stop"}]) + _event(choices=[], usage=usage)
    await response.write_eof(ending + b"data: [DONE]\n\n")
    return response


async def main() -> None:
    app = web.Application(client_max_size=2**28)
    app.router.add_post("/v1/chat/completions", answer)
    runner = web.AppRunner(app, handler_cancellation=True, access_log=None)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0, backlog=2048).start()
    print(f"http://127.0.0.1:{runner.addresses[0][1]}/v1", flush=True)
    await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    asyncio.run(main())
