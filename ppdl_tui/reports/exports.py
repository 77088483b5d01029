"""Reports as the text of files."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from ppdl.basics.notes import result_text
from ppdl.report import Report
from ppdl_tui.reports import formats
from ppdl_tui.reports.summaries import comparison_json, summary


def json_of(reports: Sequence[Report]) -> str:
    document = reports[0].to_json() if len(reports) == 1 else comparison_json(reports)
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def markdown_of(program: str, reports: Sequence[Report]) -> str:
    parts = [f"# {formats.markdown(Path(program).name)}"]
    for report in reports:
        setting, *facts = summary(report)
        parts += [f"## {setting}", " · ".join(facts)]
        for answer in formats.doubted(report.distribution):
            interval = f" ({formats.interval(answer)})" if answer.interval else ""
            parts += [f"**{formats.probability(answer)}**{interval} from {formats.counted(answer.count, 'particle')}"]
            parts += [_fenced(result_text(answer.value))]
        for failure in report.errors:
            parts += [f"An error ended {formats.counted(failure.count, 'particle')}:", _fenced(str(failure.problem))]
        parts += [f"Warning: {formats.markdown(warning)}" for warning in report.warnings]
    return "\n\n".join(parts) + "\n"


def _fenced(text: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return "\n".join([fence, formats.printable(text).rstrip("\n"), fence])


def free_name(stem: str, suffix: str) -> str:
    names = (f"{stem}{f'_{number}' if number > 1 else ''}{suffix}" for number in range(1, 10_000))
    return next((name for name in names if not Path(name).exists()), stem + suffix)
