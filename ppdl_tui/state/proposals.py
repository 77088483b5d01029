"""What an answer would do to the world, told in full."""

from collections.abc import Iterator, Sequence

from ppdl.basics.actions import Action, Applied
from ppdl.basics.notes import result_text
from ppdl.basics.proposals import Caution
from ppdl.basics.values import as_text
from ppdl.report import Answer
from ppdl.runs.applying.steps import steps_of, strangers_among
from ppdl_tui.reports.proposals import applied_line
from ppdl_tui.state.story import GAP, Kind, Passage

_SIGNS: dict[str, Kind] = {"+": "added", "-": "removed", "@": "fact"}
_STATES: dict[str, Kind] = {
    "done": "good",
    "done before": "good",
    "failed": "error",
    "in doubt": "score",
    "undone": "fact",
}


def proposal(answer: Answer, applied: Sequence[Applied]) -> list[Passage]:
    steps, known = steps_of(answer), {entry.key: entry for entry in applied}
    passages = [Passage("prose", result_text(answer.value).strip("\n") or '""')]
    parts = [diff_passages(answer.diff, 1)] if answer.diff else []
    parts += [list(_details(action)) for action in answer.deferred]
    titles = ["write to the workspace"] * bool(answer.diff) + [action.name for action in answer.deferred]
    for number, (step, title, details) in enumerate(zip(steps, titles, parts, strict=True), 1):
        passages += [GAP, Passage("title", f"{number}. {title}")]
        if entry := known.get(step.key):
            passages.append(Passage(_STATES[entry.state], ": ".join(filter(None, [entry.state, entry.detail])), 1))
        passages += details
    if not steps:
        passages += [GAP, Passage("fact", "It would do nothing.")]
    return passages


def warnings_about(answer: Answer, applied: Sequence[Applied], cautions: Sequence[Caution]) -> list[Passage]:
    """What speaks against applying it, with a gap after that."""
    passages = []
    if others := strangers_among(applied, steps_of(answer)):
        passages.append(Passage("error", "Another answer has been applied, and this one would come on top of that:"))
        passages += [Passage("error", applied_line(entry), 1) for entry in others]
    passages += [Passage("score" if each.kind == "left out" else "error", each.message) for each in cautions]
    return [*passages, GAP] if passages else []


def diff_passages(diff: str, depth: int = 0) -> list[Passage]:
    passages, is_in_hunk = [], False
    for line in diff.removesuffix("\n").split("\n"):
        is_in_hunk = line.startswith("@@") or (is_in_hunk and not line.startswith("diff "))
        passages.append(Passage(_SIGNS.get(line[:1], "text") if is_in_hunk else "role", line, depth))
    return passages


def _details(action: Action) -> Iterator[Passage]:
    """Nothing is shortened, since the user is about to agree to it."""
    for name, value in action.arguments.items():
        if isinstance(value, str) and "\n" in value:
            yield from (Passage("fact", f"{name} =", 1), Passage("text", value.rstrip("\n"), 2))
        else:
            yield Passage("text", f"{name} = {as_text([value])[1:-1]}", 1)
