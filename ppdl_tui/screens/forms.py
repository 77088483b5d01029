"""The forms for a run's settings and for saving to a file."""

import asyncio
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Static

from ppdl.basics.files import replace_file
from ppdl.errors import PdlError
from ppdl.language.source import Source
from ppdl.models.services.available import Offer, offers
from ppdl.runs.defaults import variables_in
from ppdl.settings import ALGORITHMS, Settings
from ppdl_tui.screens.dialogs import FormDialog, Menu

_ABOUT_SETTINGS = (
    f"The algorithm is one of {', '.join(ALGORITHMS)}, or FILE.py:FUNCTION. No model means the program's own. "
    "Data is YAML, such as {x: 1, y: two}, and is added to what the run has."
)


class _SettingsForm(FormDialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+o", "models")]

    def body(self) -> ComposeResult:
        yield Static("[@click=screen.models]ctrl+o offers the models that you can reach[/]", classes="-preface")
        yield from super().body()

    async def action_models(self) -> None:
        def choose(offer: Offer) -> None:
            self._inputs["model"].value = offer.model.removesuffix("…")
            self._inputs["model"].focus()

        found = await asyncio.to_thread(offers)
        names = [f"{offer.model:<32} {f'✗ {offer.missing}' if offer.missing else '✓'}" for offer in found]
        self.app.push_screen(Menu("models", {name: partial(choose, o) for name, o in zip(names, found, strict=True)}))


def settings_form(title: str, settings: Settings, apply: Callable[..., object]) -> FormDialog:
    """`apply` is given what was changed, as keywords."""
    shown = {name: str(getattr(settings, name)) for name in ("algorithm", "particles")}
    shown |= {"model": settings.model or "", "seed": str(settings.seed), "data": ""}
    shown |= {"merge": settings.merge or "", "merge_by": settings.merge_by or ""}

    def accept(typed: dict[str, str]) -> None:
        apply(**{name: _setting(name, text.strip()) for name, text in typed.items() if text != shown[name]})

    return _SettingsForm(title, shown, accept, _ABOUT_SETTINGS)


def _setting(name: str, text: str) -> Any:
    if name == "data":
        return variables_in(Source("data", text, Path()))
    if name in ("particles", "seed"):
        try:
            return int(text)
        except ValueError:
            raise PdlError(f'{name} must be a whole number, not "{text}"') from None
    return text


def save_form(title: str, name: str, text: str, on_saved: Callable[[str], None]) -> FormDialog:
    def save(path: Path) -> None:
        replace_file(path, text)
        on_saved(f"Saved {path}")

    return file_form(title, name, save)


def file_form(title: str, name: str, write: Callable[[Path], None]) -> FormDialog:
    """Asks for a file's name, and asks again before a file is replaced."""
    warned: set[Path] = set()

    def accept(typed: dict[str, str]) -> None:
        try:
            path = Path(typed["file"].strip()).expanduser()
            if path.is_dir():
                raise PdlError("give the name of a file, not of a folder")
            if path.exists() and path not in warned:
                warned.add(path)
                raise PdlError(f"{path} exists already. Press enter again to replace it.")
            write(path)
        except (OSError, ValueError, RuntimeError) as error:
            raise PdlError(f"cannot write {typed['file']}: {getattr(error, 'strerror', None) or error}") from None

    return FormDialog(title, {"file": name}, accept)


def free_name(stem: str, suffix: str) -> str:
    names = (f"{stem}{f'_{number}' if number > 1 else ''}{suffix}" for number in range(1, 10_000))
    return next((name for name in names if not Path(name).exists()), stem + suffix)
