"""The plan of a batch, and where its folder is."""

from pathlib import Path
from typing import Any

from ppdl.errors import file_error
from ppdl.evaluation.datasets.writing import refuse_unknown_format
from ppdl.evaluation.plan import Plan, Variant
from ppdl.settings import Settings


def batch_plan(program: Path, rows: Path, output: Path, settings: Settings, **options: Any) -> Plan:
    """`options` are further fields of the plan. Raises PdlError."""
    refuse_unknown_format(output)
    if output.exists() and rows.exists() and output.samefile(rows):
        raise file_error(output, "the output would replace the rows that it is made from", "give --out another name")
    listed = (Variant(settings.algorithm, settings.particles, settings.model, settings.settle),)
    folder = folder_beside(output)
    return Plan(program, rows, folder, settings, listed, expected=None, compares=False, output=output, **options)


def folder_beside(output: Path) -> Path:
    """It is the same for every format, so that asking for another costs nothing."""
    return output.with_suffix(".batch")
