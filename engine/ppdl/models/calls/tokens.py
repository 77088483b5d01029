"""Counts tokens where no service does: one for each word."""

import re
from typing import Any

from ppdl.basics.values import as_text
from ppdl.models.request import Request
from ppdl.report import Usage

_TOKEN = re.compile(r"\s*\S+|\s+")


def split_tokens(text: str) -> list[str]:
    return _TOKEN.findall(text)


def content_of(message: dict[str, Any]) -> str:
    content = message.get("content")
    return "" if content is None else as_text(content)


def estimate_usage(request: Request, reply: str) -> Usage:
    prompt = sum(len(content_of(message).split()) for message in request.messages)
    return Usage(1, prompt, max(1, len(reply.split())))
