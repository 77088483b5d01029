"""A streamed or whole reply, as Anthropic's and Ollama's servers write it. Each gives the pieces of the body."""

import json


def anthropic(body, text, usage):
    counts = {"input_tokens": usage["prompt_tokens"], "output_tokens": usage["completion_tokens"]}
    message = {"id": "loopback", "type": "message", "role": "assistant", "model": body["model"], "usage": counts}
    if not body.get("stream"):
        return [json.dumps({**message, "content": [{"type": "text", "text": text}], "stop_reason": "end_turn"})], []

    def event(kind, **fields):
        return f"event: {kind}\ndata: {json.dumps({'type': kind, **fields})}\n\n"

    opening = [
        event("message_start", message={**message, "content": [], "usage": {**counts, "output_tokens": 1}}),
        event("content_block_start", index=0, content_block={"type": "text", "text": ""}),
        event("content_block_delta", index=0, delta={"type": "text_delta", "text": text}),
    ]
    closing = [
        event("content_block_stop", index=0),
        event("message_delta", delta={"stop_reason": "end_turn"}, usage={"output_tokens": counts["output_tokens"]}),
        event("message_stop"),
    ]
    return opening, closing


def ollama(body, text, usage):
    def line(content, **fields):
        message = {"role": "assistant", "content": content}
        return (
            json.dumps({"model": body["model"], "created_at": "2026-01-01T00:00:00Z", "message": message, **fields})
            + "\n"
        )

    done = {"done": True, "done_reason": "stop"}
    done |= {"prompt_eval_count": usage["prompt_tokens"], "eval_count": usage["completion_tokens"]}
    return ([line(text, done=False)], [line("", **done)]) if body.get("stream") else ([line(text, **done)], [])


BY_PATH = {"/v1/messages": anthropic, "/api/chat": ollama}
