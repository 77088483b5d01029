"""A particle's whole ancestry, told as a conversation, and where two such stories differ."""

import difflib
import math
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

from ppdl.basics.images import is_image, label_of, shown_text
from ppdl.basics.notes import Flaw, code_in
from ppdl.basics.values import as_text
from ppdl.events import types as events
from ppdl.models.judge.verdicts import log_probabilities
from ppdl_tui.reports import formats
from ppdl_tui.state import findings
from ppdl_tui.state.run import RunState
from ppdl_tui.state.tracks import Call, Entry, Printed, ToolUse, Track, tool_call_text

Tone = Literal["title", "role", "fact", "text", "thought", "score", "good", "error", "added", "removed"]
"""The kinds that differ only in their style."""
Kind = Tone | Literal["rule", "prose", "code", "folded", "musing"]
"""`prose` is rendered. `folded` is reasoning in one line, and `musing` the end of reasoning that is still coming."""


class Passage(NamedTuple):
    kind: Kind
    text: str
    depth: int = 0
    language: str = ""
    incidental: bool = False
    """About how it was run, not about what it said: a comparison leaves it out."""


GAP = Passage("text", "")
_SHOWN = ("role", "content", "tool_calls")
_CONTEXT = 2


def story(state: RunState, track: Track, whole: bool = False) -> list[Passage]:
    """Unless `whole`, messages that stand above already are counted and not repeated."""
    teller = _Teller(state, whole, track.answer)
    passages: list[Passage] = []
    for ancestor in track.ancestry():
        event = state.stages[ancestor.step - 1].resampled if ancestor.parent else None
        if ancestor.parent and not (event and event.among and ancestor.position not in event.among):
            passages += [GAP, Passage("rule", _descent(state, ancestor.parent, ancestor), incidental=True)]
        for entry in ancestor.entries:
            passages += teller.tell(entry)
    if ending := why_it_ended(state, track):
        passages += [GAP, Passage("error", f"✗ {ending}", incidental=True)]
    return passages[1:] if passages and passages[0] == GAP else passages


def why_it_ended(state: RunState, track: Track) -> str:
    event = findings.fate(state, track)
    if track.phase == "dropped":
        return "You dropped it."
    if not event:
        return "A factor of -inf ruled it out." if track.phase == "ruled out" else ""
    opening, own = f"Ended at resampling {event.step}", event.log_weights[track.position]
    best = max(event.log_weights[position] for position in event.members)
    if own == -math.inf:
        return f"{opening}: {'it had failed' if track.phase == 'failed' else 'a factor of -inf ruled it out'}."
    scores = f"its score was {formats.score(own)}, and the best was {formats.score(best)}"
    if event.scores_kept:
        return f"{opening}: {scores}."
    share = formats.percent(findings.shares_at(event)[track.position])
    return f"{opening}: {scores}. It had {share} of the weight, and was not drawn."


def told_flaw(flaw: Flaw, depth: int, with_line: bool = True) -> list[Passage]:
    place = f"line {flaw.line}: " if flaw.line and with_line else ""
    detail = [Passage("fact", flaw.detail, depth + 1)] if flaw.detail else []
    return [Passage("error", place + flaw.message, depth), *detail]


def _descent(state: RunState, parent: Track, child: Track) -> str:
    event = state.stages[parent.step].resampled
    share = formats.percent(findings.shares_at(event)[parent.position]) if event else "some"
    fate = "was kept" if parent.position == child.position else f"was copied to #{child.position}"
    return f"resampling {child.step}: #{parent.position} had {share} of the weight, and {fate}"


class _Teller:
    def __init__(self, state: RunState, whole: bool, letter: int | None) -> None:
        self._state, self._whole, self._letter = state, whole, letter
        self._told: list[dict[str, Any]] = []
        self._replies: set[tuple[str, str]] = set()
        self._tools: list[Any] = []
        self._results: list[str] = []
        """Those of tools that stand above, and that no call has sent yet."""

    def tell(self, entry: Entry) -> Iterator[Passage]:
        match entry:
            case Call():
                yield from self._call(entry)
            case events.VariableDefined() if (entry.name, as_text(entry.value)) not in self._replies:
                text = shown_text(entry.value).rstrip("\n")
                yield Passage("fact", f"{entry.name} =" if "\n" in text else f"{entry.name} = {text}")
                if "\n" in text:
                    yield Passage("fact", text, 1)
            case ToolUse():
                yield from self._tool(entry)
            case Printed():
                yield from (Passage("role", entry.stream), Passage("text", entry.text.rstrip("\n"), 1))
            case events.FactorScored():
                figures = f"{formats.score(entry.score)} · total {formats.score(entry.total)}"
                yield Passage("score", f"◆ {entry.label} {figures} · line {entry.position.line}")
                if entry.note:
                    yield from _prose(entry.note.text, 1)
                    yield from (passage for flaw in entry.note.errors for passage in told_flaw(flaw, 1))
            case events.Steered():
                done = "dropped" if entry.action == "drop" else f"favoured: total {formats.score(entry.total)}"
                yield Passage("score", f"◆ by hand, {done}")
            case events.ErrorAbsorbed():
                yield Passage("score", f"! absorbed by {entry.by}: {entry.problem}")
            case events.ParticleFailed():
                yield from (GAP, Passage("error", f"✗ {entry.problem}"))
            case events.ParticleFinished():
                letter = formats.answer_name(entry.answer if self._letter is None else self._letter)
                yield from (GAP, Passage("good", f"✓ answer {letter}"))
                if code := code_in(entry.value):
                    yield Passage("code", (code.code or "").rstrip("\n"), 1, code.language)
                else:
                    yield from _prose(as_text(entry.value) or '""', 1)

    def _call(self, call: Call) -> Iterator[Passage]:
        started, reply = call.started, call.reply
        yield from (GAP, Passage("title", f"▸ {call.title} · {started.model} · line {started.position.line}"))
        if reply:
            usage = reply.usage
            facts = ["reused" if call.reused else f"{call.seconds:.1f} s"]
            facts += [f"{usage.prompt_tokens} tokens in, {usage.completion_tokens} out"]
            facts += [f"{usage.saved_tokens} saved by sharing the prompt"] if usage.saved_tokens else []
            facts += [f"{usage.cached_tokens} cached"] if usage.cached_tokens else []
            facts += [formats.dollars(usage.cost)] if usage.cost and not call.reused else []
            facts += ["cut off at the token limit"] if reply.finish_reason == "length" and not started.continues else []
            yield Passage("fact", " · ".join(facts), 1, incidental=True)
        if parameters := {name: value for name, value in started.parameters.items() if name != "tools"}:
            yield Passage("fact", f"parameters {as_text(parameters)}", 1)
        yield from self._offered(started.parameters.get("tools"))
        yield from self._sent(call)
        if call.reasoning:
            brief: Kind = "musing" if call.open and not call.text else "folded"
            kind: Kind = "thought" if self._whole else brief
            yield from (Passage("role", "reasoning", 1), Passage(kind, call.reasoning.strip("\n"), 2))
        role = "goes on" if call.prefix else "reply"
        if call.text or not call.has_tool_uses:
            yield Passage("role", "verdict" if started.purpose == "judge" else role, 1)
        yield from _prose(call.text + ("▌" if call.open else ""), 2)
        yield from (Passage("title", f"→ {title}", 2) for title in call.loose_tool_calls)
        if reply and reply.logprobs and started.purpose == "judge":
            sides = log_probabilities(reply.logprobs, reply.text, reply.finish_reason == "length")
            if sides:
                yield Passage("score", f"P(true) = {formats.percent(formats.in_doubt(math.exp(sides[0])))}", 2)
        if call.note:
            yield Passage("thought", call.note, 2)
        self._replies.add((started.label, call.text))

    def _offered(self, tools: Any) -> Iterator[Passage]:
        """Each schema stands once."""
        tools = [] if tools is None else tools if isinstance(tools, list) else [tools]
        for tool in (tool for tool in tools if tool not in self._tools):
            self._tools.append(tool)
            function = tool.get("function") if isinstance(tool, dict) else None
            if not isinstance(function, dict):
                yield Passage("code", as_text(tool), 1, "json")
                continue
            yield Passage("role", f"tool {function.get('name')}", 1)
            if function.get("description"):
                yield Passage("fact", as_text(function["description"]), 2)
            yield Passage("code", as_text(function.get("parameters") or {}), 2, "json")

    def _tool(self, use: ToolUse) -> Iterator[Passage]:
        yield Passage("title", f"→ {use.title}", 1)
        if use.answered is None:
            yield Passage("thought", "running…", 2)
            return
        text, outcome = use.answered.result, use.answered.outcome
        self._results.append(text)
        if outcome == "done":
            yield Passage("text", text.rstrip("\n"), 2)
        else:
            yield (
                Passage("error", f"✗ {text}", 2) if outcome == "failed" else Passage("score", f"◷ deferred: {text}", 2)
            )

    def _sent(self, call: Call) -> Iterator[Passage]:
        messages = self._state.messages_of(call.started)
        pairs = zip(messages, self._told, strict=False)
        same = (index for index, (sent, told) in enumerate(pairs) if sent is not told and _gist(sent) != _gist(told))
        known = 0 if self._whole else next(same, min(len(messages), len(self._told)))
        while not self._whole and known < len(messages) and _is_result_among(messages[known], self._results):
            known += 1
        if known == len(messages) > 0:
            yield Passage("thought", f"{formats.counted(known, 'message')} as above", 1)
        elif known:
            yield Passage("thought", f"{formats.counted(known, 'message')} as above, and then", 1)
        for message in messages[known:]:
            others = {name: value for name, value in message.items() if name not in _SHOWN and value is not None}
            yield Passage("role", f"{message.get('role')} {as_text(others) if others else ''}".rstrip(), 1)
            yield from _content(message)
            calls = message.get("tool_calls") or []
            for tool_call in calls if isinstance(calls, list) else [calls]:
                yield Passage("title", f"→ {tool_call_text(tool_call)}", 2)
        if call.started.purpose == "model":
            before = messages if call.prefix is None else messages[:-1]
            reply = {"role": "assistant", "content": (call.prefix or "") + call.text}
            self._told = [*before, reply | {"tool_calls": list(call.reply.tool_calls if call.reply else ())}]
            self._results = []


def _gist(message: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in message.items() if value}


def _is_result_among(message: dict[str, Any], results: list[str]) -> bool:
    return message.get("role") == "tool" and message.get("content") in results


def _content(message: dict[str, Any]) -> Iterator[Passage]:
    content = message.get("content")
    has_images = isinstance(content, list) and any(map(is_image, content))
    for part in content if isinstance(content, list) and has_images else [content]:
        if is_image(part):
            yield Passage("fact", label_of(part), 2)
        elif message.get("role") == "tool" and part is not None:  # it is data, and no Markdown
            yield Passage("text", as_text(part).rstrip("\n"), 2)
        elif part is not None:
            yield from _prose(as_text(part.get("text", part) if has_images and isinstance(part, dict) else part), 2)


def _prose(text: str, depth: int) -> Iterator[Passage]:
    if text.strip("\n"):
        yield Passage("prose", text.rstrip("\n"), depth)


def plain(passages: list[Passage]) -> str:
    return "".join(f"{'  ' * passage.depth}{row}\n" for passage in passages for row in passage.text.split("\n"))


def between_stories(old: list[Passage], new: list[Passage]) -> list[Passage]:
    before, after = (plain([p for p in told if not p.incidental]).splitlines() for told in (old, new))
    return between(before, after)


def between(old: Sequence[str], new: Sequence[str]) -> list[Passage]:
    """The lines in which two texts differ: nothing if they are the same."""
    passages, shown = [], 0
    for group in difflib.SequenceMatcher(None, old, new).get_grouped_opcodes(_CONTEXT):
        if skipped := group[0][1] - shown:
            passages.append(Passage("thought", f"… {formats.counted(skipped, 'equal line')}"))
        for change, old_from, shown, new_from, new_to in group:
            if change == "equal":
                passages += [Passage("fact", f"  {row}") for row in old[old_from:shown]]
            else:
                passages += [Passage("removed", f"- {row}") for row in old[old_from:shown]]
                passages += [Passage("added", f"+ {row}") for row in new[new_from:new_to]]
    return passages
