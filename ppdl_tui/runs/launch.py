"""What the command line hands to a front end."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppdl.basics.commands import Apply
from ppdl.basics.user_functions import file_named_in
from ppdl.runs.defaults import defaults_files, settings_for, variables_in_file
from ppdl.runs.earlier import Earlier
from ppdl.settings import Settings


@dataclass(frozen=True, slots=True)
class Launch:
    program: Path
    settings: Settings
    log: Path | None
    earlier: Earlier | None
    """The run whose replies are reused."""
    data_file: Path | None
    chosen: dict[str, Any]
    """What the user asked for, which wins over the files."""
    apply: Apply | None = None
    """From `--apply`. It holds for the first run alone."""

    @property
    def files(self) -> list[Path]:
        """What it was made from."""
        named = (file_named_in(name, self.program.parent) for name in self.settings.own_functions)
        data = [self.data_file] if self.data_file else []
        return [self.program, *defaults_files(self.program), *data, *filter(Path.is_file, named)]

    def changed(self, **choices: Any) -> "Launch":
        """With further choices, and its files read anew. Variables are added to those that it has."""
        data = choices.pop("data", {})
        chosen = {**self.chosen, **choices, "data": {**self.chosen.get("data", {}), **data}}
        variables = {**(variables_in_file(self.data_file) if self.data_file else {}), **chosen["data"]}
        settings = settings_for(self.program, {**chosen, "data": variables})
        if settings.calibrate:
            from ppdl.evaluation.calibrating import calibrated

            settings = calibrated(self.program, settings)
        return dataclasses.replace(self, settings=settings, chosen=chosen, apply=None)


def launch_of(
    program: Path,
    log: Path | None = None,
    earlier: Earlier | None = None,
    data_file: Path | None = None,
    **choices: Any,
) -> Launch:
    return Launch(program, Settings(), log, earlier, data_file, {}).changed(**choices)
