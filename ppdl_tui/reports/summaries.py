"""Reports in a few words and figures, for the screen, the terminal and files alike."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

from ppdl.basics.images import is_image
from ppdl.basics.notes import code_in
from ppdl.inference.conclusion import Conclusion
from ppdl.report import Answer, FieldValue, Report, Usage
from ppdl.settings import Settings
from ppdl_tui.reports import formats

_SURENESS = {0.95: "settled at {}", 0.8: "nearly settled, at {}", 0: "too few particles to tell: {} settled"}
_STATUS_NOTES = {"budget": "out of budget", "interrupted": "interrupted", "solved": "solved", "failed": "failed"}


def summary(report: Report) -> list[str]:
    usage, merging = report.usage, report.usage_merging.model_calls
    parts = [
        f"{report.algorithm} × {report.particles}",
        *sureness(report),
        "a ranking, not a posterior" if report.reading == "ranking" else "",
        *stand_ins(report),
        _STATUS_NOTES.get(report.status, ""),
        "partial: no fair sample" if is_unfair(report) and report.distribution else "",
        report.absorbed[0].alarm if report.absorbed else "",
        "steered by hand" if report.steered else "",
        f"seed {report.seed}",
        "" if report.ess is None else f"ESS {report.ess:.1f}",
        "" if report.log_evidence is None else f"log evidence {formats.score(report.log_evidence)}",
        *final_spending(usage, report.reused),
        f"{formats.counted(merging, 'call')} of those to merge" if merging else "",
    ]
    return [part for part in parts if part]


class _Sourced(Protocol):
    @property
    def scripted(self) -> bool: ...

    @property
    def recorded(self) -> bool: ...


def stand_ins(*runs: _Sourced) -> list[str]:
    """What gave replies in the stead of a live language model."""
    scripted = ["scripted model"] if any(run.scripted for run in runs) else []
    return [*scripted, "recorded samples"] if any(run.recorded for run in runs) else scripted


def stand_in_label(*runs: _Sourced) -> str:
    """To follow a title."""
    return "".join(f"  {name}" for name in stand_ins(*runs))


def sureness(found: Report | Conclusion) -> list[str]:
    parts = [f"{max(round(100 * found.abstained), 1)} % abstained"] if found.abstained and found.distribution else []
    if isinstance(found, Report) and found.chance_right is not None and found.distribution:
        parts.insert(0, f"{formats.chance(found.chance_right)} chance of being right")
    if found.all_differ:
        return ["independent answers all differ, so there is no vote", *parts]
    if found.settled is None:
        return parts
    chance = formats.settled(found.settled)
    return [next(words for least, words in _SURENESS.items() if found.settled >= least).format(chance), *parts]


def shown_answers(found: Report | Conclusion) -> list[Answer]:
    """An interval for the chance of one story would say nothing."""
    answers = formats.doubted(found.distribution)
    return [dataclasses.replace(answer, interval=None) for answer in answers] if found.all_differ else answers


def field_rows(fields: Mapping[str, FieldValue], answers: Sequence[Answer]) -> list[tuple[str, str, str]]:
    """Each field's name, probability and value. Code, images and messages are mappings too, but are read whole."""
    leader = answers[0].value if answers else None
    if code_in(leader) or is_image(leader) or _is_a_message(leader):
        return []
    return [
        (formats.one_line(name), _whole_percent(field.probability), formats.one_line(field.value) or '""')
        for name, field in fields.items()
    ]


def _is_a_message(value: Any) -> bool:
    return isinstance(value, Mapping) and value.get("role") == "assistant"


def _whole_percent(probability: float) -> str:
    return "100 %" if probability == 1 else formats.chance(probability)


def merge_advice(answers: Sequence[Answer], merges: bool) -> list[str]:
    texts = all(isinstance(answer.value, str) and answer.count == 1 for answer in answers)
    if merges or len(answers) < 4 or not texts:
        return []
    return ["Every answer differs. If some mean the same, merge them: see --merge, or m in the workbench."]


def is_unfair(report: Report) -> bool:
    """A search that stops at its solution was cut short on purpose."""
    return report.partial and report.status != "solved"


def total(usages: Iterable[Usage]) -> Usage:
    return sum(usages, Usage())


def spending(paid: Usage, reused: Usage) -> list[str]:
    """Tokens and dollars are those that were paid for."""
    calls = formats.counted(paid.model_calls, "call")
    return [
        f"{calls} paid, {reused.model_calls} reused" if reused.model_calls else calls,
        f"{formats.amount(paid.tokens)} tokens",
        *([formats.dollars(paid.cost)] if paid.cost else []),
    ]


def final_spending(paid: Usage, reused: Usage) -> list[str]:
    """For a report, which has more room than a status bar."""
    saved = [f"{formats.amount(paid.saved_tokens)} prompt tokens saved"] if paid.saved_tokens else []
    return [*spending(paid, reused), *saved]


def setting_names(settings: Sequence[Settings]) -> list[str]:
    """They name the model only where it tells them apart."""
    models = len({setting.model for setting in settings}) > 1
    names = (f"{s.algorithm} × {s.particles}{f' {s.model}' if models and s.model else ''}" for s in settings)
    return [f"steered {name}" if setting.edits else name for name, setting in zip(names, settings, strict=True)]


def comparison_json(reports: Sequence[Report]) -> dict[str, Any]:
    paid = total(report.usage for report in reports)
    return {"runs": [report.to_json() for report in reports], "usage": paid.to_json()}
