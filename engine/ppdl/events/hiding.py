"""Hides keys in events and reports. A result is changed only to hide a credential."""

import dataclasses

from ppdl.basics.secrets import Secrets
from ppdl.events.types import Event, ParticleFinished, RunFinished
from ppdl.report import Report


def hidden_event(event: Event, secrets: Secrets) -> Event:
    if isinstance(event, RunFinished):
        return dataclasses.replace(event, report=hidden_report(event.report, secrets))
    hidden = secrets.hide(event)
    if hidden is not event and isinstance(hidden, ParticleFinished) and isinstance(event, ParticleFinished):
        return dataclasses.replace(hidden, value=secrets.credentials.hide(event.value))
    return hidden


def hidden_report(report: Report, secrets: Secrets) -> Report:
    hidden = secrets.hide(report)
    if hidden is report:
        return report
    results = secrets.credentials.hide(report)
    answers = tuple(
        dataclasses.replace(answer, value=result.value, forms=result.forms, read=result.read)
        for answer, result in zip(hidden.distribution, results.distribution, strict=True)
    )
    return dataclasses.replace(hidden, distribution=answers, fields=results.fields)
