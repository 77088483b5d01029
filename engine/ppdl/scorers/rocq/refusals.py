"""The commands that an attempt may not use. It is never shown to the prover if it holds one."""

import re
from collections.abc import Iterator

from ppdl.scorers.rocq.sentences import Sentence

_COMMANDS = {
    "it touches files": r"Load|Redirect|Cd|Pwd|Profile|(Separate |Recursive )?Extraction|(Write|Restore) State"
    r"|(Add|Remove)( Rec)? LoadPath|Print .*Universes|From .*Extra Dependency"
    r"|(Set|Unset) .*(Dump|Filename|Profiling|Extraction)",
    "it loads or runs code": r"Drop|Elpi|(Declare|Add)( Rec)? ML|(Set|Unset) NativeCompute|Ltac2 @ external|System \"",
    "it switches off a check of the kernel": r"(Set|Unset) .*(Checking|UIP)",
    "it undoes what was loaded": r"Reset|Back|BackTo|Backtrack|Quit",
}
_TOKEN = re.compile(r"[A-Za-z_][A-Za-z0-9_']*|\S")
_BEFORE_A_COMMAND = re.compile(
    r"(([^A-Za-z]|Time|Fail|Succeed|Instructions|Local|Global|Export|Program|Polymorphic|Monomorphic|all|par) )*"
)
# After any other capitalised word a command may follow, since new versions add control prefixes.
_TAKES_NAMES = re.compile(
    r"(Theorem|Lemma|Example|Fact|Remark|Corollary|Proposition|Property|Goal|Definition|(Co)?Fixpoint|Function|Let"
    r"|(Co)?Inductive|Variant|Record|Structure|Class|Instance|Scheme|Parameters?|Axioms?|Variables?|Hypothes[ie]s|Context"
    r"|Module|Section|End|Require|From|Import|Include|Open|Close|Set|Unset|Notation|Infix|Reserved|Tactic|Ltac2?|Hint"
    r"|Arguments|Implicit|Coercion|Canonical|Opaque|Transparent|Existing|Add|Declare|Proof|Check|Compute|Eval|Print"
    r"|About|Search|Locate) |[^A-Z]"
)


def refusals(sentences: list[Sentence]) -> Iterator[tuple[Sentence, str]]:
    for sentence in sentences:
        if refusal := next(_refused_in(sentence.text), None):
            yield sentence, f'"{refusal[0]}" is refused here: {refusal[1]}'


def _refused_in(text: str) -> Iterator[tuple[str, str]]:
    """A notation can make the prover cut the text otherwise, so a command may follow any stop, in a string too."""
    for part in re.split(r"\.\s", text):
        words = " ".join(_TOKEN.findall(part)) + " "
        if "# [" in words and "bypass_check" in words:
            yield "bypass_check", "it switches off a check of the kernel"
        for start in _starts_in(words):
            for reason, pattern in _COMMANDS.items():
                if found := re.compile(f"(?:{pattern})(?= )").match(words, start):
                    yield found[0], reason


def _starts_in(words: str) -> Iterator[int]:
    """Where a command could stand: first, or after an attribute, a selector or a control prefix such as a time limit.

    The prover takes "0x1Load" for a number and a command.
    """
    openings = [0, *(bracket.end() for bracket in re.finditer(r"\] ", words) if re.match(r"[^\[]*(^|# )\[", words))]
    for opening in openings:
        skipped = _BEFORE_A_COMMAND.match(words, opening)
        yield (start := skipped.end() if skipped else opening)
        if not _TAKES_NAMES.match(words, start):
            yield from (capital.start() for capital in re.finditer("[A-Z]", words) if capital.start() > start)
