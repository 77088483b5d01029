"""Settles which model a call goes to, and with which parameters."""

import dataclasses
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, Literal

from ppdl.machine.copies.scratch import Scratch
from ppdl.machine.gates import before_payment
from ppdl.machine.lazy import whole
from ppdl.machine.strand import Strand
from ppdl.models.request import Request
from ppdl.models.services.hosted import example_model

_DEFAULTS = "pdl_model_default_parameters"


async def request_for(strand: Strand, model: Any, parameters: Any, purpose: Literal["model", "judge"]) -> Request:
    """A request that still lacks its messages."""
    before_payment(strand)
    runtime, place = strand.runtime, strand.place
    replacement = (runtime.settings.judge_model if purpose == "judge" else None) or runtime.settings.model
    model = replacement or model
    if not isinstance(model, str) or not model.strip():
        raise place.error(f"a model's name must be text, not {model!r}", f'such as "{example_model()}"')
    if not isinstance(parameters, dict | None):
        raise place.error(f"a model's parameters must be a mapping, not a {type(parameters).__name__}")
    model = model.strip()
    merged = runtime.copy({**await _defaults(strand, model), **(parameters or {})})
    if purpose == "model" and runtime.settings.particles > 1:
        _warn_of_sameness(strand, merged)
    folders = runtime.library.folders(place)
    folders = (Path(), *folders) if replacement else folders
    request = Request(model, (), merged, purpose=purpose, folders=folders, volatile=strand.volatile)
    if request.is_recorded:
        await strand.after_earlier_lanes()
    return request


def with_messages(request: Request, messages: tuple[dict[str, Any], ...], scratch: Scratch) -> Request:
    """As it is sent, with no particle's own folder in it."""
    messages, parameters = scratch.as_sent((messages, request.parameters))
    return dataclasses.replace(request, messages=messages, parameters=parameters)


def _warn_of_sameness(strand: Strand, parameters: dict[str, Any]) -> None:
    causes = {
        "a temperature of 0": parameters.get("temperature") == 0,
        "a fixed seed": parameters.get("seed") is not None,
    }
    for cause, holds in causes.items():
        if holds:
            advice = f"{strand.place.position}: with {cause}, particles that send the same messages get the same reply."
            strand.runtime.bus.advise(cause, advice, code="same-replies")


async def _defaults(strand: Strand, model: str) -> dict[str, Any]:
    entries = await whole(strand.scope.get(_DEFAULTS, strand.runtime.variables.get(_DEFAULTS))) or []
    found: dict[str, Any] = {}
    try:
        for entry in entries:
            for pattern, parameters in entry.items():
                if fnmatchcase(model, pattern):
                    found.update(parameters)
    except (AttributeError, TypeError, ValueError):
        raise strand.place.error(f"{_DEFAULTS} must be a list of {{GLOB: parameters}}") from None
    return found
