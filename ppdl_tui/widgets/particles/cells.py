"""The lines of one particle's column."""

import functools
from collections import Counter
from collections.abc import Container

from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from ppdl.basics.images import shown_text
from ppdl.basics.notes import result_text
from ppdl.events.types import ErrorAbsorbed, FactorScored, ParticleFailed, ParticleFinished, Steered, VariableDefined
from ppdl_tui.preferences.themes import Palette
from ppdl_tui.reports import formats
from ppdl_tui.reports.formats import answer_name
from ppdl_tui.state.tracks import Call, Entry, Printed, ToolUse, Track
from ppdl_tui.widgets.drawing import (
    BOLD,
    EMPTY,
    ITALIC,
    REVERSE,
    bar,
    fit,
    indented,
    line,
    run_together,
    spread,
    tail_of,
    wrapped,
)
from ppdl_tui.widgets.rendering import ending_of, in_a_line, rendered, thought_lines

_FOLDED_LINES = 12
_DIM = Style(dim=True)
_PREFIX_LINES = 2
_TOOL_LINES = 3
_RESULT_LINES = 2
_FOLDED_CHARACTERS = 4000


def phase_of(track: Track, palette: Palette) -> tuple[str, str, Style]:
    """A mark, a word and their style."""
    return {
        "running": ("●", "running", palette.accent),
        "waiting": ("○", "waiting", palette.muted),
        "finished": ("✓", "done", palette.good),
        "failed": ("✗", "failed", palette.error),
        "stopped": ("■", "stopped", palette.warning),
        "ruled out": ("✗", "ruled out", palette.muted),
        "dropped": ("✗", "dropped", palette.warning),
    }[track.phase]


def heading(track: Track, selected: bool, palette: Palette, width: int) -> Strip:
    colour = palette.lineage(track.lineage)
    mark, word, style = phase_of(track, palette)
    name = line((f"#{track.position}", colour + BOLD + (REVERSE if selected else Style())))
    origin = line(("" if track.copied_from is None else f" ← #{track.copied_from}", colour))
    phase = line((f"{mark} {word}", style))
    if name.cell_length + origin.cell_length + phase.cell_length < width:
        name = Strip.join([name, origin])
    return spread(name, phase if name.cell_length + phase.cell_length < width else line((mark, style)), width)


@functools.lru_cache(maxsize=64)
def weight(share: float, colour: Style, palette: Palette, width: int) -> Strip:
    figure = line((f"{formats.percent(share):>8}", palette.text if share >= 0.0001 else palette.muted))
    return spread(line((bar(share, width - 9), colour)), figure, width)


def dimmed(lines: list[Strip], palette: Palette) -> list[Strip]:
    return [Strip([Segment(row.text, palette.muted + _DIM)]) for row in lines]


@functools.lru_cache(maxsize=512)
def _reply_lines(text: str, palette: Palette, width: int) -> list[Strip]:
    """Its ending, since that is where replies differ."""
    part = ending_of(text, 2 * _FOLDED_LINES * width)
    return _cut(rendered(part, palette, width), part == text, palette, tail=True)


def _cut(rows: list[Strip], is_whole: bool, palette: Palette, tail: bool) -> list[Strip]:
    """The first or the last rows of a text, with a mark if that is not all of it."""
    if is_whole and len(rows) <= _FOLDED_LINES:
        return rows
    more = line(("… more", palette.muted + ITALIC))
    return [more, *rows[1 - _FOLDED_LINES :]] if tail else [*rows[: _FOLDED_LINES - 1], more]


class TrackDrawing:
    """Unless `full`, a long text is folded, and only the definitions that are `varying` stand, on one line each."""

    def __init__(
        self, track: Track, palette: Palette, width: int, full: bool, airy: bool, varying: Container[tuple[str, int]]
    ) -> None:
        self._gap = [EMPTY] if airy else []
        self._track, self._palette, self._width, self._full, self._varying = track, palette, width, full, varying

    def lines(self) -> list[Strip]:
        entries, defined = self._track.entries, Counter[str]()
        replies = {(entry.started.label, entry.text) for entry in entries if isinstance(entry, Call)}
        factors = {entry.label for entry in entries if isinstance(entry, FactorScored)}
        lines: list[Strip] = []
        for entry in entries:
            if isinstance(entry, VariableDefined):
                defined[entry.name] += 1
            match entry:
                case VariableDefined(name=name, value=str(text)) if (name, text) in replies:
                    pass  # The reply already stands under this name.
                case VariableDefined(name=name) if not self._full and (name, defined[name] - 1) not in self._varying:
                    pass
                case VariableDefined(name=name) if not self._full and name in factors:
                    pass  # Its factor says the same.
                case Call() if entry.started.purpose == "judge" and not self._full:  # its factor takes the line
                    lines += [line(("◇ judging…", self._palette.muted))] if entry.open else []
                case Call() if entry.has_tool_uses and not (entry.text or entry.reasoning or self._full):
                    lines += self._gap if lines else []  # its calls of tools say it all
                case Call() | ParticleFinished() if lines:
                    lines += self._gap + self._entry(entry)
                case _:
                    lines += self._entry(entry)
        return lines

    def _entry(self, entry: Entry) -> list[Strip]:
        palette = self._palette
        match entry:
            case Call():
                return self._call(entry)
            case VariableDefined() if self._full:
                return self._text(f"{entry.name} = {shown_text(entry.value)}", palette.muted)
            case VariableDefined():
                return [line((f"{entry.name} = {formats.one_line(shown_text(entry.value)[:400])}", palette.muted))]
            case ToolUse():
                return self._tool(entry)
            case Printed():
                return [line((entry.stream, palette.muted + BOLD)), *self._text(entry.text, palette.text, tail=True)]
            case FactorScored():
                return self._factor(entry)
            case Steered():
                return self._text("dropped by hand" if entry.action == "drop" else "favoured by hand", palette.warning)
            case ErrorAbsorbed():
                return self._text(f"! {entry.by}: {entry.problem.message}", palette.warning)
            case ParticleFinished():
                title = line((f"✓ answer {answer_name(self._track.answer or 0)}", palette.good + BOLD))
                if self._full:
                    return [title, *rendered(result_text(entry.value) or '""', palette, self._width)]
                # The distribution shows the whole value, under the same letter.
                words = run_together(in_a_line(ending_of(result_text(entry.value), 400), palette))
                return [title, line((tail_of(words, self._width), palette.muted))]
            case ParticleFailed(problem=problem):
                # The message itself stands once in the error panel, not once in every column.
                where = f"line {problem.position.line}" if problem.position and problem.position.line else "failed"
                return self._text(f"✗ {problem.headline if self._full else where}", palette.error)

    def _factor(self, entry: FactorScored) -> list[Strip]:
        palette = self._palette
        score = line((formats.score(entry.score), palette.warning + BOLD))
        lines = [spread(line((f"◆ {entry.label}", palette.warning)), score, self._width)]
        if entry.note:
            errors = "\n".join(f"✗ {flaw.message}" for flaw in entry.note.errors)
            lines += self._text(entry.note.text, palette.muted) + self._text(errors, palette.error)
        return lines

    def _call(self, call: Call) -> list[Strip]:
        palette, cursor = self._palette, "▌" if call.open else ""
        colour = palette.lineage(self._track.lineage)
        lines = [line((call.title, colour + BOLD), (" ↻" if call.reused else "", palette.muted))]
        is_thinking = call.open and not call.text
        if call.reasoning and self._full:
            lines += self._text(call.reasoning, palette.muted + ITALIC)
        elif call.reasoning:
            lines += thought_lines(call.reasoning, is_thinking, palette, self._width)
        if call.prefix:
            lines += self._piece(call.prefix, call.text + cursor)
        elif (text := call.text.rstrip() + cursor) and not (is_thinking and call.reasoning):
            lines += (rendered if self._full else _reply_lines)(text, palette, self._width)
        for title in call.loose_tool_calls:
            lines += self._tool_call(title)
        note = call.note if self._full or call.open else call.note.partition(":")[0]
        return lines + self._text(note, palette.muted + ITALIC)

    def _tool(self, use: ToolUse) -> list[Strip]:
        palette, answered = self._palette, use.answered
        lines = self._tool_call(use.title)
        if answered is None:
            return [*lines, line(("  running…", palette.muted + ITALIC))]
        if answered.outcome == "deferred":
            return [*lines, line(("  ◷ deferred", palette.warning))]
        if answered.outcome == "failed":
            return lines + self._brief(f"✗ {answered.result.removeprefix('Error: ')}", palette.error, _TOOL_LINES, 2)
        return lines + self._brief(f"← {answered.result}", palette.muted, _RESULT_LINES, 2)

    def _tool_call(self, title: str) -> list[Strip]:
        """Where it is too long for one row, the arguments stand below the name."""
        style, (name, _, arguments) = self._palette.accent, title.partition("(")
        if len(title) + 2 <= self._width:
            return [line((formats.one_line(f"→ {title}"), style))]
        heading = fit(line((formats.one_line(f"→ {name}("), style)), self._width)
        return [heading, *self._brief(arguments, style, _TOOL_LINES, 2)]

    def _brief(self, text: str, style: Style, most: int, indent: int = 0) -> list[Strip]:
        """Unless all is to be shown, its first few rows, with its own lines run together."""
        if self._full:
            return indented(wrapped(text.strip("\n"), style, self._width - indent), style, indent)
        width = self._width - indent
        rows = wrapped(formats.one_line(text[: 2 * most * width + 200]), style, width)
        if len(rows) > most:
            rows[most - 1 :] = [line((rows[most - 1].crop(0, width - 1).text.rstrip() + "…", style))]
        return indented(rows, style, indent)

    def _piece(self, prefix: str, piece: str) -> list[Strip]:
        """A few tokens mean little without the words before them."""
        before = wrapped(prefix[-_FOLDED_CHARACTERS:].strip("\n"), self._palette.muted, self._width)
        return before[-_PREFIX_LINES:] + self._text(piece.strip(), self._palette.text + BOLD, tail=True)

    def _text(self, text: str, style: Style, tail: bool = False) -> list[Strip]:
        text = text.strip("\n")
        if not text:
            return []
        if self._full:
            return wrapped(text, style, self._width)
        part = text[-_FOLDED_CHARACTERS:] if tail else text[:_FOLDED_CHARACTERS]
        return _cut(wrapped(part, style, self._width), part == text, self._palette, tail)
