"""Where bundled files and the user's own state live."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# A wheel carries them inside the package; a checkout has them beside it.
_BUNDLED = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent

EXAMPLES = _BUNDLED / "examples"
THEMES = _BUNDLED / "themes"


def runs_folder() -> Path:
    import platformdirs

    return platformdirs.user_state_path("ppdl-tui") / "runs"
