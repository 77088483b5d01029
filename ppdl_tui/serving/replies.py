"""From a run's report to what its client is told.

But for a proposal, that names no path, and quotes no error of the program's.
"""

import dataclasses
import re
from pathlib import Path
from typing import Any

from ppdl.basics.tool_calls import calls_in, words_in
from ppdl.basics.values import as_text
from ppdl.endpoint.protocol import Json, Refusal
from ppdl.events.types import Reply
from ppdl.models.request import ModelError
from ppdl.models.services.failures import Rejected, TooLong, Unanswered
from ppdl.report import Report, Usage
from ppdl.runs.applying.steps import proposes_something

_OF_THE_REPORT = (
    *("status", "algorithm", "particles", "seed", "reading", "settled", "abstained", "partial", "ess", "log_evidence"),
    *("all_differ", "usage", "scripted", "recorded"),
)
# Paths and addresses have a slash.
_PRIVATE = re.compile(r"""[^\s"'`(]*[/\\][^\s"'`)]*""")


def reply_of(value: Any, usage: Usage, source: Reply | None = None) -> Reply:
    """`source` is the model's reply that the value repeats. How that ended, and its signed reasoning, go with it."""
    return dataclasses.replace(
        source or Reply("", usage),
        text=as_text(words_in(value)),
        tool_calls=calls_in(value),
        usage=usage,
        rest={},
        sharing=None,
    )


def is_repeated_by(value: Any, reply: Reply) -> bool:
    calls = [call["function"] for call in calls_in(value)]
    return words_in(value) == reply.text and calls == [call["function"] for call in reply.tool_calls]


def findings_of(report: Report, log: Path | None = None) -> Json:
    """The field of ours in a response. From `log`, a back end can apply an answer later."""
    whole = dataclasses.replace(report, distribution=(), errors=(), absorbed=()).to_json()
    coded = zip(report.warning_codes, map(_for_a_client, report.warnings), strict=True)
    warnings = [(code, warning) for code, warning in coded if code != "fallback"]  # those quote the program's errors
    if report.absorbed and (alarm := report.absorbed[0].alarm):
        warnings.append(("fallback", f"Do not trust this distribution: {alarm}."))
    findings: Json = {
        "distribution": [answer.to_json() for answer in report.distribution],
        **{name: whole[name] for name in _OF_THE_REPORT},
        **{name: whole[name] for name in ("fields", "chance_right") if name in whole},
        "failed": sum(failure.count for failure in report.errors),
        "warnings": [warning for _, warning in warnings],
        "warning_codes": [code for code, _ in warnings],
    }
    if proposes_something(report):
        findings["applied"] = bool(report.applied)
    if log:
        findings["log"] = log.name
    return findings


def refusal_by_provider(failure: ModelError) -> Refusal:
    """What the service says of a request is of use to the client. What it says of our key or address is not."""
    said = _for_a_client(str(failure).partition(": ")[2])
    if isinstance(failure, TooLong):
        return Refusal(f"the conversation is too long for the model: {said}", 400, "context_length_exceeded")
    if isinstance(failure, Rejected):
        return Refusal(f"the model refused the request: {said}", 400, "refused_by_model")
    if isinstance(failure, Unanswered):
        return Refusal("the model withheld its reply", 400, "content_filter")
    return Refusal("the program's model could not be used", 502, "model_failed")


def refusal_without_answer(report: Report) -> Refusal:
    """Where neither a provider, a cap nor the clock is to blame."""
    if report.malformed:
        return Refusal("the program could not be started", 500, "program_failed")
    if report.status == "interrupted":
        return Refusal("the server stopped before the program had an answer", 503, "stopped", retry_after=1)
    problem = report.errors[0].problem if report.errors else None
    if problem and problem.position:
        return Refusal(f"the program failed at line {problem.position.line}", 422, "program_failed")
    reason = f": {_for_a_client(problem.message)}" if problem else ""
    return Refusal(f"the program found no answer{reason}", 422, "no_answer")


def _for_a_client(text: str) -> str:
    first_line = text.partition("Traceback")[0].strip().partition("\n")[0]
    return _PRIVATE.sub("…", first_line)
