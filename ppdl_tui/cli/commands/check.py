"""`ppdl-tui check`."""

import sys
from pathlib import Path

import click

from ppdl.basics.secrets import Secrets
from ppdl.errors import PdlError
from ppdl_tui.cli.options import examples
from ppdl_tui.cli.printing import print_problem
from ppdl_tui.reports.formats import counted


@click.command("check", epilog=examples("ppdl-tui check prog.pdl"))
@click.argument("programs", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False))
def command(programs: tuple[Path, ...]) -> None:
    """Find mistakes in programs without running them. The exit status is 0 if all are well formed."""
    from ppdl.language.analysis import checker
    from ppdl.runs.defaults import settings_for
    from ppdl_tui.cli.launching import without_keys

    secrets = Secrets()
    counts = {"error": 0, "warning": 0}
    for program in programs:
        try:
            findings = checker.check(program, settings_for(program, {}).data)
        except PdlError as error:
            findings = checker.Findings([error.problem])
        for severity, problems in (("error", findings.errors), ("warning", findings.warnings)):
            counts[severity] += len(problems)
            for problem in problems:
                print_problem(without_keys(problem, secrets=secrets), severity)
    found = ", ".join(counted(count, severity) for severity, count in counts.items())
    click.echo(f"{counted(len(programs), 'program')} checked: {found}")
    sys.exit(2 if counts["error"] else 0)
