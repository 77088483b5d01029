"""The commands that an attempt may not use. It is never shown to the prover if it holds one."""

import re
from collections.abc import Iterator

from ppdl.scorers.rocq.sentences import Sentence

_REASONS = {
    "it touches files": "Load Redirect Cd Pwd LoadPath Extraction Dump Dependency Filename State Universes Profiling",
    "it loads or runs code": "Drop Elpi external System NativeCompute",
    "it switches off a check of the kernel": "Checking bypass_check UIP",
    "it undoes what was loaded": "Reset Back BackTo Backtrack Quit",
}
_REASON_FOR = {word: reason for reason, words in _REASONS.items() for word in words.split()}
# Ordinary names as well, so they count only in this company.
_ONLY_IN = {"State": r"\b(Write|Restore)\b", "Universes": r"\bPrint\b", "System": '"', "external": '"', "UIP": "Set"}


def refusals(sentences: list[Sentence]) -> Iterator[tuple[Sentence, str]]:
    """Words count wherever they stand, in strings too: a notation could make the prover cut the text differently."""
    for sentence in sentences:
        if refusal := next(_refused_words(sentence.text), None):
            yield sentence, f'"{refusal[0]}" is refused here: {refusal[1]}'


def _refused_words(text: str) -> Iterator[tuple[str, str]]:
    for token in re.findall(r"[A-Za-z0-9_']+", text):
        # To the prover, "1Load" is a number and a command.
        for word in [token] if token[0].isalpha() else filter(token.endswith, _REASON_FOR):
            if word in _REASON_FOR and re.search(_ONLY_IN.get(word, ""), text):
                yield word, _REASON_FOR[word]
    if re.search(r"(Declare|Add)\s+(Rec\s+)?ML\b", text):
        yield "ML", "it loads or runs code"
