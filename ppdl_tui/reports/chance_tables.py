"""How well an evaluation's rows tell right results from wrong ones, as the text of tables."""

from collections.abc import Mapping

from ppdl.evaluation.statistics.chances import SHARES_KEPT, ChanceReport
from ppdl_tui.reports.row_results import Table


def chance_tables(reports: Mapping[str, ChanceReport]) -> list[Table]:
    """`reports` are by their settings' names."""
    holding = Table(
        "how well chance_right holds, on rows left out of its fit",
        ["setting", "right %", "probability %", "chance_right %", "off by", "caught %"],
        [[name, *map(_percent, _figures_of(report))] for name, report in reports.items()],
        [
            'The probability and chance_right are means. "Off by" is the usual gap between chance_right and the '
            'accuracy of rows with about that chance. "Caught" is the share of the mistakes that lie in the least '
            "sure fifth."
        ],
    )
    kept = Table(
        "accuracy % when only the surest rows are kept",
        ["setting", *(f"{100 * share:.0f} %" for share in SHARES_KEPT)],
        [[name, *map(_percent, report.kept)] for name, report in reports.items()],
        ["To get chance_right in a run or a batch, name this evaluation's folder with --calibrate."],
    )
    return [holding, kept]


def _figures_of(report: ChanceReport) -> list[float]:
    means = [report.accuracy, report.mean_probability, report.mean_chance]
    return [*means, report.calibration_error, report.mistakes_in_least_sure_fifth]


def _percent(share: float) -> str:
    return f"{100 * share:.1f}"
