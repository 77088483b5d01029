"""From a request to the variables of its run. A request gives text and images, and can name nothing to fetch."""

from typing import Any

from ppdl.endpoint.protocol import Asked, Json, Refusal, cannot_carry

VARIABLES = ("question", "messages", "tools", "parameters")
OWN_FIELD = "ppdl"


def variables_of(asked: Asked) -> dict[str, Any]:
    """Raises Refusal."""
    parameters = dict(asked.parameters)
    if "n" in parameters:
        raise Refusal(f'"n" must be 1: there is one reply, and the other answers are in its field "{OWN_FIELD}"')
    for message in asked.messages:
        _check_content(message.get("content"))
        if "audio" in message:
            raise cannot_carry('the stored "audio" of a message')
    last = next((message["content"] for message in reversed(asked.messages) if message["role"] == "user"), "")
    question = last if isinstance(last, str) else "\n".join(part["text"] for part in last if part["type"] == "text")
    tools = parameters.pop("tools", [])
    return dict(zip(VARIABLES, (question, list(asked.messages), tools, parameters), strict=True))


def particles_asked(own: Any, most: int) -> int:
    """`own` is the request's field of ours. Raises Refusal."""
    if own is None:
        return most
    if not isinstance(own, dict) or own.keys() - {"particles"}:
        raise Refusal(f'the field "{OWN_FIELD}" takes only "particles"')
    count = own.get("particles", most)
    if type(count) is not int or not 0 < count <= most:
        raise Refusal(f'"particles" must be a whole number from 1 to {most}')
    return count


def _check_content(content: Any) -> None:
    if isinstance(content, str):
        return
    try:
        if not isinstance(content, list):
            raise TypeError("content")
        for part in content:
            if not _is_inline(part):
                message = f'a part of the type "{part["type"]}" must hold its data: this server fetches nothing'
                raise Refusal(message, code="unsupported")
    except (KeyError, TypeError, AttributeError):
        raise Refusal("a message's content must be text, or a list of whole parts") from None


def _is_inline(part: Json) -> bool:
    """LiteLLM and some model servers would fetch an address or open a file, from inside the user's network."""
    kind = part["type"]
    if kind not in ("text", "image_url", "file", "input_audio"):
        raise cannot_carry(f'a part of the type "{kind}"')
    held = part[kind]
    if kind == "text":
        if not isinstance(held, str):
            raise TypeError(kind)
        return True
    if kind == "image_url":
        return _is_data_url(held if isinstance(held, str) else held["url"])
    if kind == "file":
        return not held.get("file_id") and _is_data_url(held.get("file_data", ""))
    return ":" not in held["data"]


def _is_data_url(url: str) -> bool:
    """LiteLLM takes a text for an address if it has one anywhere."""
    return url.startswith("data:") and "://" not in url
