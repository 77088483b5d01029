"""Small windows that ask or tell the user something."""

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Input, OptionList, Static, TextArea

from ppdl.errors import PdlError
from ppdl_tui.preferences.actions import Action
from ppdl_tui.preferences.themes import Palette
from ppdl_tui.reports import formats
from ppdl_tui.widgets.drawing import BOLD

_NARROWEST_LABEL, _WIDEST_LABEL = 11, 30


class Dialog(ModalScreen[None]):
    CSS_PATH = "dialogs.tcss"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss"),
        Binding("ctrl+c", "app.quit", priority=True),
    ]
    hint = "esc closes"

    def __init__(self, title: str, preface: str = "") -> None:
        super().__init__()
        self._title, self._preface = title, preface

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        with VerticalScroll(can_focus=False) as box:
            box.border_title, box.border_subtitle = Content(formats.one_line(self._title)), self.hint
            if self._preface:
                yield Static(Text(formats.printable(self._preface)), classes="-preface")
            yield from self.body()


class FormDialog(Dialog):
    """`accept` gets each field's text. If it raises PdlError, the form shows that and stays as it was typed."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "app.focus_previous", priority=True),  # or a form that is too tall would only scroll
        Binding("down", "app.focus_next", priority=True),
    ]
    hint = "enter accepts · esc cancels"

    def __init__(
        self, title: str, fields: Mapping[str, str], accept: Callable[[dict[str, str]], None], preface: str = ""
    ) -> None:
        super().__init__(title, preface)
        self._inputs = {name: Input(formats.printable(text), compact=True) for name, text in fields.items()}
        self._accept = accept
        self._complaint = Static(classes="-complaint")

    def body(self) -> ComposeResult:
        for name, field in self._inputs.items():
            label = Static(Text(formats.one_line(name)))
            label.styles.width = min(max(_NARROWEST_LABEL, *(len(each) + 2 for each in self._inputs)), _WIDEST_LABEL)
            yield Horizontal(label, field)
        self._complaint.display = False
        yield self._complaint

    def on_input_submitted(self) -> None:
        try:
            self._accept({name: field.value for name, field in self._inputs.items()})
        except PdlError as error:
            self._complaint.display = True
            self._complaint.update(Text(formats.printable(f"{error.problem.headline}\n{error.problem.hint}".strip())))
        else:
            self.dismiss()


class LongAnswer(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+d", "accept", priority=True)]
    hint = "ctrl+d accepts · esc cancels"

    def __init__(self, title: str, accept: Callable[[str], None], preface: str, text: str = "") -> None:
        super().__init__(title, preface)
        self._accept, self._text = accept, text

    def body(self) -> ComposeResult:
        yield TextArea(formats.printable(self._text), compact=True)

    def action_accept(self) -> None:
        text = self.query_one(TextArea).text
        self.dismiss()
        self._accept(text)


class Menu(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("k", "move(-1)"), Binding("j", "move(1)")]
    hint = "enter chooses · esc cancels"

    def __init__(self, title: str, choices: Mapping[str, Callable[[], object]], preface: str = "") -> None:
        super().__init__(title, preface)
        self._choices = choices

    def body(self) -> ComposeResult:
        yield OptionList(*(Content(formats.one_line(choice)) for choice in self._choices), compact=True)

    def action_move(self, step: int) -> None:
        options = self.query_one(OptionList)
        options.highlighted = ((options.highlighted or 0) + step) % options.option_count

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss()
        list(self._choices.values())[event.option_index]()


class HelpScreen(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("question_mark,enter", "dismiss"),
        Binding("q", "app.quit"),
        Binding("up,k", "scroll(-1)"),
        Binding("down,j", "scroll(1)"),
        Binding("pageup", "scroll(-15)"),
        Binding("pagedown,space", "scroll(15)"),
    ]
    hint = "↑ ↓ scroll · esc closes"

    def __init__(self, palette: Palette, actions: Sequence[Action], preface: str) -> None:
        super().__init__("help", preface)
        self._palette, self._actions = palette, actions

    def body(self) -> ComposeResult:
        key = self._palette.accent + BOLD
        rows = (Text.assemble((f"{' '.join(action.shown):<8} ", key), action.help) for action in self._actions)
        yield Static(Text("\n").join(rows))

    def action_scroll(self, lines: int) -> None:
        self.query_one(VerticalScroll).scroll_relative(y=lines, animate=False)

    def on_click(self) -> None:
        self.dismiss()
