"""Reads which option a reply picks: by its letter, by its label, or by its text."""

import re
from collections.abc import Sequence
from typing import Any

from ppdl.basics.values import as_text
from ppdl.scorers.answers.kind import DOUBT, Kind, Mention
from ppdl.scorers.answers.reader import final_answer
from ppdl.scorers.answers.statements import are_joined, sentences_of
from ppdl.scorers.answers.talk import REJECTION_AFTER
from ppdl.scorers.numerals import NUMBERS
from ppdl.scorers.texts import plain_text

LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_USUAL_COUNT = 10
_WRAPPING = re.compile(r"\\(?:text\w*|math\w+|boxed|bf|rm)\s*\{([^{}]*)\}")
_LOOKS = re.compile(
    r"\\[()\[\],;:! ]|\\(?:displaystyle|quad|left|right)|[*`$“”\"]|(?<!\w)_+|_+(?![\w{])|(?<!\w)'|'(?!\w)"
)
_NAMED = r"(?i:option|choice|letter|answer|alternative)"
_LETTER = re.compile(
    rf"(?:\b{_NAMED}\s+[(\[]?(?P<named>[A-Z]\b|[b-hj-z]\b|[ai](?=\W*$|\)))[)\]]?"
    r"|(?<!\w)[(\[]\s*(?P<bracketed>[A-Za-z])\s*[)\]]"
    r"|^\s*(?P<listed>[A-Za-z])(?:[.)]|:(?!\s*\(?[A-Z]\b))(?=\s|$)"
    r"|(?<![\w°'’+-])(?P<bare>[A-Z])(?![\w'’+#-]|\.\w| *=|\(\w))"
)
# "A" and "I" are words too.
_AS_A_WORD = re.compile(r" (?!(?:is|was|because|since|as|or|and|nor|seems|looks|fits|holds|fails)\b)[a-z\d]")
_HEDGING = r"(?:\w+ly|thus|therefore|then|still|indeed|also|either|both|neither|not|most|likely|maybe|so|hence)"
_PICKED = re.compile(
    rf"(?i)(?:^|\b(?:is|be|it['’]s|choose|chose|pick|select|with|say|think|leaves|prefer|matches|not"
    rf"|corresponds to)|:)(?:\W*\b{_HEDGING}\b)*\W*$"
)
_AFFIRMED = re.compile(
    r"(?i)\W*(?:\w+\W+){0,4}?(?:is|seems|looks|be)\W+(?:\w+\W+){0,2}?(?:correct|right|best|answer|true)\b|\W*(?:fits|holds)\b"
)
_IN_DISPUTE = re.compile(
    r"(?i).*(?:\bnot\b|n['’]t|\b(?:cannot|wrong|incorrect|false|fails|out|tempting|or|and)\b|[(?])"
)
_LISTED = re.compile(r"(?m)^\W*([A-Za-z])[.):] ")


class Options(Kind):
    """`texts` are those of the options, and `labels` what the data set calls them, where these are known."""

    names = "answer|choice|option|letter|selection"
    has_working = False

    def __init__(self, texts: Sequence[Any] = (), labels: Sequence[Any] = ()) -> None:
        self.letters = LETTERS[: len(texts) if len(texts) > 1 else _USUAL_COUNT]
        self._texts = [self._form_of(as_text(text)) for text in texts]
        self._labels = [plain_text(label) for label in labels]

    def by_text(self, text: str) -> str | None:
        """Two options with one text leave it open."""
        form = self._form_of(text)
        places = [place for place, own in enumerate(self._texts) if own == form]
        return self.letters[places[0] : places[0] + 1] or None if len(places) == 1 else None

    def by_label(self, text: str) -> str | None:
        label = re.sub(rf"^{_NAMED} |[()]", "", plain_text(text) or "")
        return LETTERS[self._labels.index(label)] if label in self._labels[: len(LETTERS)] else None

    @property
    def are_numbers(self) -> bool:
        return any(not isinstance(text, str | None) for text in self._texts)

    def tidy(self, text: str) -> str:
        for _ in range(2):
            text = _WRAPPING.sub(r"\1", text)
        return _LOOKS.sub(" ", text.replace("（", "(").replace("）", ")")).strip()

    def whole(self, text: str) -> str | None:
        alone = re.fullmatch(rf"\W*(?:{_NAMED}\s+)?\W*([A-Za-z])[^\w+#-]*", text)
        if alone and alone[1].upper() in self.letters:
            return alone[1].upper()
        return self.by_text(text) or self.by_label(text)

    def mentions(self, clause: str, is_marked: bool) -> list[Mention]:
        """A letter counts where it is picked or judged, and not wherever it is discussed."""
        mentions: list[Mention] = []
        for found in _LETTER.finditer(clause):
            letter = found[found.lastgroup or 0].upper()
            before, after = clause[: found.start()], clause[found.end() :]
            if letter not in self.letters or (found["bare"] in ("A", "I") and _AS_A_WORD.match(after)):
                continue
            mention = Mention(letter, *found.span())
            gap = clause[mentions[-1].end : mention.start].strip() if mentions else ""
            is_listed = mentions and are_joined(clause, mentions[-1], mention) and (gap or not found["bare"])
            if is_listed or _is_picked(before, after, is_marked, is_bare=bool(found["bare"])):
                mentions.append(mention)
        stated = re.search(r"(?i)\b(?:is|be|it['’]s)\s+(.+)", clause) if self._texts and not mentions else None
        named = self.by_text(stated[1]) if stated else None
        return [Mention(named, *stated.span(1))] if stated and named else mentions

    def among(self, clause: str, mentions: list[Mention]) -> Any:
        """Letters may follow in the text of the option that is picked."""
        first, second = mentions[:2]
        is_first = not clause[: first.start].strip() and not are_joined(clause, first, second)
        return first.value if is_first else DOUBT

    def opening(self, reply: str) -> Any:
        """A reply that lists the options has picked none by that."""
        first = self.tidy(next(iter(sentences_of(reply)), ""))
        if len({letter.upper() for letter in _LISTED.findall(reply)}) > 1:
            return None
        found = _LETTER.match(first)
        if not found or found["bare"] or found["named"]:
            return self.whole(first)
        is_one_of_several = sum(bool(_LETTER.match(self.tidy(each))) for each in sentences_of(reply)) > 1
        if is_one_of_several or any(each.match(first, found.end()) for each in (_IN_DISPUTE, REJECTION_AFTER)):
            return self.whole(first)
        letter = found[found.lastgroup or 0].upper()
        return letter if letter in self.letters else None

    def _form_of(self, text: str) -> Any:
        number = NUMBERS.whole(NUMBERS.tidy(text))
        return plain_text(self.tidy(text)) if number in (None, DOUBT) else number


def _is_picked(before: str, after: str, is_marked: bool, is_bare: bool) -> bool:
    if not is_bare and (is_marked or (before.endswith("(") and not after.strip(" ."))):
        return True
    if not _PICKED.search(before):
        return bool(_AFFIRMED.match(after)) and not is_bare
    opens = not re.search(r"\w", re.sub(rf"(?i)\b{_HEDGING}\b", "", before))
    is_subject = opens and re.match(r"\s*(?:\w+s|is|has|would|can\w*|could|may|might|only|also)\b", after)
    if is_subject and not is_marked:
        return bool(_AFFIRMED.match(after) or REJECTION_AFTER.match(after))
    return not (opens and is_bare and not is_marked and re.match(r"\s+(?!or\b|and\b)\w", after))


_UNKNOWN = Options()


def choice_in(value: Any) -> str | None:
    """The letter that a reply picks, from A to J."""
    letter: str | None = final_answer(value, _UNKNOWN)
    return letter
