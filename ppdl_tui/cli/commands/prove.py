"""`ppdl-tui prove`."""

import sys
from pathlib import Path
from typing import Any

import click

from ppdl_tui.cli import options as shared
from ppdl_tui.cli.helping import CommandWithTopics
from ppdl_tui.cli.options import examples


@click.command("prove", cls=CommandWithTopics, epilog=examples("ppdl-tui prove theories/Lists.v rev_twice --write"))
@click.argument("file", type=shared.PATH)
@click.argument("names", nargs=-1)
@click.option("--program", type=shared.PATH, help="Use this program as the agent.  [default: the bundled prover.pdl]")
@click.option("--write", is_flag=True, help="Put the proofs into the file, if all else in it keeps its meaning.")
@shared.with_options(
    *shared.one_setting(shared.PARTICLES_FOR_A_THEOREM), *shared.COMMON, shared.json_option, shared.theme_option
)
def command(file: Path, names: tuple[str, ...], program: Path | None, **options: Any) -> None:
    """Prove the theorems of a Rocq file that end in Admitted.

    Give NAMES to try only some. Without --model, a scripted tactic sampler tries them, and no language model.
    """
    from ppdl_tui.cli.proving import prove

    sys.exit(prove(file, names, program, **options))
