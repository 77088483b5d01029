"""Works out a `spec` that an expression or a file gives."""

import json
from pathlib import Path
from typing import Any

from ppdl.basics.values import portable
from ppdl.errors import PdlError
from ppdl.events.types import FileUsed
from ppdl.language.library import read_source
from ppdl.language.source import Place, Source
from ppdl.language.specs import Spec, spec_in
from ppdl.language.syntax import SpecSource
from ppdl.machine.expressions import evaluate
from ppdl.machine.strand import Strand


async def spec_for(strand: Strand, written: Spec | SpecSource | None, place: Place) -> Spec | None:
    if not isinstance(written, SpecSource):
        return written
    value = await evaluate(strand, written.value)
    if written.is_file:
        return _in_file(strand, str(value), place)
    if value is None:  # an empty spec would accept anything
        raise place.error("the expression gives no type", "it must give a JSON Schema, a PDL type or a Pydantic model")
    try:
        return spec_in(Source("spec.json", _text_of(value), Path()))
    except PdlError as error:
        raise place.error(f"the expression gives no valid type: {error.problem.message}", error.problem.hint) from None


def _in_file(strand: Strand, name: str, place: Place) -> Spec:
    runtime = strand.runtime
    path = runtime.library.find(name, place)
    if path not in runtime.read_files:
        runtime.read_files.add(path)
        runtime.bus.emit(FileUsed, file=str(path))
    return spec_in(read_source(path))


def _text_of(value: Any) -> str:
    if isinstance(value, str):
        return value
    if hasattr(value, "model_json_schema"):
        value = value.model_json_schema()
    return json.dumps(portable(value), ensure_ascii=False)
