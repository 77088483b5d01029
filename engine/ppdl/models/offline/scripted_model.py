"""Replies that need no service: those of a scripted model, and `mock_response`."""

import asyncio
import math
import random
import re
from pathlib import Path
from typing import Any

from ppdl.basics.values import as_text
from ppdl.errors import PdlError, shorten
from ppdl.events.bus import Bus
from ppdl.events.types import FileUsed, Reply
from ppdl.models.calls.tokens import content_of, estimate_usage, split_tokens
from ppdl.models.calls.transcript import Call
from ppdl.models.judge.verdicts import VERY_UNLIKELY
from ppdl.models.offline.model_files import find_model_file
from ppdl.models.offline.script_file import BLANK, Rule, Script, read_script
from ppdl.models.request import SCRIPTED, ModelError, Request, SetupError


async def mock_reply(request: Request, call: Call) -> Reply:
    text = as_text(request.parameters["mock_response"])
    await asyncio.sleep(0)
    call.stream(text)
    return Reply(text, estimate_usage(request, text), model=request.model)


class ScriptedModels:
    def __init__(self, bus: Bus, seed: int) -> None:
        self._bus = bus
        self._seed = seed
        self._found: dict[tuple[str, tuple[Path, ...]], Script] = {}
        self._used: set[Path] = set()

    def edition(self, request: Request) -> str:
        """The end of a call's key: what was recorded before the script was edited no longer holds."""
        try:
            return f"@{self._script(request).digest}"
        except SetupError:
            return ""  # the call itself reports it

    async def answer(self, request: Request, call: Call) -> Reply:
        script = self._script(request)
        rule, groups = _matching_rule(script, request)
        draws = random.Random(f"{self._seed}:{call.key.partition('@')[0]}")
        [chosen] = draws.choices(rule.replies, [reply.weight for reply in rule.replies])
        text, logprobs = chosen.text, None
        if chosen.is_template:
            text = BLANK.sub(lambda blank: draws.choice(script.lists.get(blank[1]) or [groups[blank[1]]]), text)
        if chosen.probability is not None:
            text = "true" if draws.random() < chosen.probability else "false"
            logprobs = (_verdict_token(text, chosen.probability),)
        await asyncio.sleep(chosen.delay)
        if chosen.tool:
            called = {"id": "call_0", "type": "function", "function": {"name": chosen.tool, "arguments": text}}
            return Reply("", estimate_usage(request, text), "", (called,), None, "tool_calls", request.model)
        await _deliver(text, script.tokens_per_second, call)
        return Reply(text, estimate_usage(request, text), logprobs=logprobs, model=request.model)

    def _script(self, request: Request) -> Script:
        wanted = request.model, request.folders
        if wanted not in self._found:
            path = find_model_file(request, SCRIPTED, "the scripted model's file", "*.y*ml")
            # Before it is read, so that mending a mistake in the file reloads the run.
            if path.resolve() not in self._used:
                self._used.add(path.resolve())
                self._bus.emit(FileUsed, file=str(path))
            try:
                self._found[wanted] = read_script(path)
            except PdlError as error:
                raise SetupError(error.problem.headline, error.problem.hint) from None
        return self._found[wanted]


def _matching_rule(script: Script, request: Request) -> tuple[Rule, dict[str, str]]:
    """With what the named groups of its patterns matched."""
    contents = [content_of(message) for message in request.messages] or [""]
    conversation = "\n".join(contents)
    for rule in script.rules:
        searched = ((rule.when, conversation), (rule.last, contents[-1]))
        # Searching for a pattern that starts with `.*` would try it again from every character.
        matches = [p.match(text) if _starts_anywhere(p) else p.search(text) for p, text in searched if p]
        if all(matches):
            return rule, {name: text for match in matches if match for name, text in match.groupdict("").items()}
    last = shorten(re.sub(r"\s+", " ", contents[-1]), 80)
    raise ModelError(
        f'no rule of the scripted model {script.path} matches the conversation that ends "{last}"',
        'a last rule without "when" answers everything else',
    )


def _starts_anywhere(pattern: re.Pattern[str]) -> bool:
    return pattern.pattern.startswith(".*") and "|" not in pattern.pattern


def _verdict_token(verdict: str, p_true: float) -> dict[str, Any]:
    true = {"token": "true", "logprob": math.log(p_true) if p_true > 0 else VERY_UNLIKELY}
    false = {"token": "false", "logprob": math.log1p(-p_true) if p_true < 1 else VERY_UNLIKELY}
    return {**(true if verdict == "true" else false), "top_logprobs": [true, false] if p_true >= 0.5 else [false, true]}


async def _deliver(text: str, tokens_per_second: float | None, call: Call) -> None:
    if tokens_per_second is None:
        call.stream(text)
    elif not call.streamed:
        await asyncio.sleep(len(split_tokens(text)) / tokens_per_second)
    else:
        clock = asyncio.get_running_loop().time
        started = clock()
        for count, token in enumerate(split_tokens(text), 1):
            await asyncio.sleep(started + count / tokens_per_second - clock())
            call.stream(token)
