"""Reads the YAML themes."""

from dataclasses import dataclass
from pathlib import Path

import yaml
from rich.style import Style
from textual.theme import Theme

from ppdl_tui import folders


@dataclass(frozen=True, slots=True)
class Palette:
    """A theme as the styles that lines are drawn in."""

    theme: Theme
    text: Style
    muted: Style
    rule: Style
    accent: Style
    good: Style
    warning: Style
    error: Style
    lineages: tuple[Style, ...]

    def lineage(self, number: int) -> Style:
        return self.lineages[number % len(self.lineages)]


def bundled_palettes() -> dict[str, Palette]:
    return {path.stem: read_palette(path) for path in sorted(folders.THEMES.glob("*.yaml"))}


def read_palette(path: Path) -> Palette:
    fields = yaml.safe_load(path.read_text(encoding="utf-8"))
    theme = Theme(
        name=path.stem,
        dark=fields["dark"],
        primary=fields["accent"],
        foreground=fields["text"],
        background=fields["background"],
        surface=fields["background"],
        panel=fields["bar"],
        success=fields["good"],
        warning=fields["warning"],
        error=fields["error"],
        variables={"border-blurred": fields["rule"], "text-muted": fields["muted"]},
    )
    roles = ("text", "muted", "rule", "accent", "good", "warning", "error")
    lineages = tuple(Style(color=colour) for colour in fields["lineages"])
    return Palette(theme, lineages=lineages, **{role: Style(color=fields[role]) for role in roles})
