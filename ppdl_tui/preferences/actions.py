"""The one table of actions, which feeds the keys, the footer, the help screen and the command palette."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Action:
    name: str
    keys: str
    """Separated by spaces."""
    screens: str
    """Their names, separated by spaces. Empty for all."""
    help: str
    label: str = ""
    """Its word in the footer, if it has a place there."""

    @property
    def shown(self) -> list[str]:
        keys = self.keys.replace("1 2 3 4 5 6 7 8 9", "1–9")
        return [_SYMBOLS.get(key, key) for key in keys.split()]

    def is_on(self, screen: str) -> bool:
        return not self.screens or screen in self.screens.split()

    def meets(self, other: "Action") -> bool:
        return not self.screens or any(map(other.is_on, self.screens.split()))


_SYMBOLS = {"left": "←", "right": "→", "up": "↑", "down": "↓", "escape": "esc", "pageup": "pgup", "pagedown": "pgdn"}
_RUNS = "run compare overview inspector timeline reasons proposal"
_SIDEWAYS = "run compare overview inspector reasons proposal evaluation"

# The footer takes the first few that have a label, in this order.
ACTIONS = (
    Action("accept", "a", "review", "Accept the leading answer", "accept"),
    Action("pick", "1 2 3 4 5 6 7 8 9 p", "review", "Pick the answer with that number, or from a list", "pick"),
    Action("correct", "e", "review", "Edit the result", "edit"),
    Action("undo", "u", "review", "Take this row's decision back, or else the last one"),
    Action("answer", "i", _RUNS, "Answer the program's question", "answer"),
    Action("inspect", "enter", "run overview timeline", "Inspect the particle, or the answer's best one", "inspect"),
    Action("open", "enter", "compare picker evaluation review proving serving", "Open what is selected", "open"),
    Action("proposal", "A", "run", "Show the answer's diff and deferred actions, to apply them", "apply"),
    Action("apply", "enter", "proposal", "Carry out this answer's diff and deferred actions", "apply"),
    Action("back", "escape", "", "Go back", "back"),
    Action("pause", "space", _RUNS, "Pause, or go on", "pause"),
    Action("step", "n", "run compare overview", "Step to the next factor", "step"),
    Action("drop", "d", "run overview", "Drop the particle, while paused at a factor", "drop"),
    Action("favour", "f", "run overview", "Give the particle at least half of the weight, while paused", "favour"),
    Action(
        "stop",
        "s",
        "run compare overview evaluation review proving",
        "Stop the run, and keep what has finished",
        "stop",
    ),
    Action("write", "W", "proving", "Put the proofs into the file, if the rest keeps its meaning", "write"),
    Action("add_pane", "+", "compare", "Add a pane", "add"),
    Action("remove_pane", "-", "compare", "Remove the pane", "remove"),
    Action("sort", "S", "overview", "Sort by the next column", "sort"),
    Action("pay", "r", "evaluation review", "Pay for the rows that need new calls since the save", "pay"),
    Action("filter", "f", "evaluation", "List the rows that changed, that disagree, that failed, or all", "filter"),
    Action("search", "/", "inspector picker", "Search", "search"),
    Action("next_match", "n", "inspector", "Go to the next match", "next"),
    Action("previous_match", "N", "inspector", "Go to the previous match"),
    Action("diff", "d", "inspector", "Show how it differs from another particle, and back", "diff"),
    Action("delete", "d delete", "picker", "Delete the saved run", "delete"),
    Action("view", "v", "run", "Show every step, or only the texts or attempts so far", "view"),
    Action("carry_on", "L", "run", "Carry on from this program's last run, on its replies", "last run"),
    Action("run_again", "r", "run compare", "Run again, reusing the recorded calls"),
    Action("new_seed", "R", "run compare", "Run again with a new seed and fresh samples"),
    Action("compare", "c", "run", "Compare algorithms side by side", "compare"),
    Action("more", "+", "run", "Double the particles, and pay only for the new ones"),
    Action("merge", "m", "run compare", "Try the next way of merging answers, without a call"),
    Action("program", "p", "run", "Show or hide the program", "program"),
    Action("why", "W", "run", "Show why the answer stands where it does", "why"),
    Action("timeline", "T", "run", "Show where the time and the tokens go"),
    Action("what_if", "E", "inspector", "Edit a reply, and go on from there in a new pane", "what if"),
    Action("raw", "u", _RUNS, "Show replies as they came, or rendered"),
    Action("order", "O", "run", "Order the columns by position, or by answer and weight"),
    Action("overview", "o", "run", "Show the family tree and all the weights"),
    Action("earlier", "[", "run", "Go back to the previous resampling"),
    Action("later", "]", "run", "Go on to the next resampling, or to now"),
    Action("algorithm", "a", "run compare", "Change to the next algorithm"),
    Action("settings", "S", "run compare", "Change the algorithm, particles, model, seed, merging or data"),
    Action("edit", "e", "run compare", "Edit the program in $VISUAL or $EDITOR", "edit"),
    Action("reloading", "w", "run compare", "Turn reloading on a save off or on"),
    Action("copy", "y", _RUNS, "Copy the answer, or in the inspector all of the text"),
    Action(
        "export",
        "x",
        f"{_RUNS} evaluation review",
        "Save the answer, the report, the screen or the rows to a file",
        "export",
    ),
    Action("expand", "z", "run inspector", "Show everything in full, and back"),
    Action("theme", "t", "", "Change the theme"),
    Action("commands", "ctrl+p :", "", "Find a command by name"),
    Action("help", "?", "", "Show all keys", "more keys"),
    Action("quit", "q ctrl+c", "", "Quit, and print the distribution", "quit"),
    Action("left", "left h", _SIDEWAYS, "Select the one to the left"),
    Action("right", "right l", _SIDEWAYS, "Select the one to the right"),
    Action("up", "up k", "", "Move up"),
    Action("down", "down j", "", "Move down"),
    Action("page_up", "pageup", "", "Move up a page"),
    Action("page_down", "pagedown", "", "Move down a page"),
    Action("to_start", "home g", "", "Go to the start"),
    Action("to_end", "end G", "", "Go to the end, and follow the run"),
    Action("next_pane", "tab", "run compare overview timeline evaluation review proving", "Move to the next pane"),
)
