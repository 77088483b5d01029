"""Where bundled files and the user's own state live."""

import itertools
import os
import time
from pathlib import Path

from ppdl.basics.state_folder import state_folder

_PACKAGE = Path(__file__).parent.parent
# A wheel carries them inside the package; a checkout has them beside it.
_BUNDLED = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent

EXAMPLES = _BUNDLED / "examples"
THEMES = _BUNDLED / "themes"
_RUN_NUMBERS = itertools.count(1)


def runs_folder() -> Path:
    return state_folder() / "runs"


def new_run_log(program: Path) -> Path:
    """Where to save a run. Its name starts with the time, and ends with a count."""
    name = f"{time.strftime('%Y%m%d-%H%M%S')}-{program.stem[:60]}-{os.getpid()}-{next(_RUN_NUMBERS)}"
    return runs_folder() / f"{name}.jsonl"


def proofs_folder() -> Path:
    return runs_folder().with_name("proofs")


def last_theme_file() -> Path:
    return runs_folder().with_name("theme")


def config_folder() -> Path:
    import platformdirs

    return platformdirs.user_config_path("ppdl-tui")
