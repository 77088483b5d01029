"""The `Proof` sentence of a theorem. With `using`, it decides what the theorem's type is after its Section."""

from ppdl.scorers.rocq.sentences import Sentence


def is_an_opening(sentence: Sentence) -> bool:
    return sentence.words[:2] in (["Proof"], ["Proof", "using"], ["Proof", "with"])


def using_in(sentence: Sentence) -> str:
    """Its clause, or nothing. The clause `with` only names a tactic, and belongs to the proof."""
    if not is_an_opening(sentence) or "using" not in sentence.words:
        return ""
    return f"using {_after('using', sentence).partition(' with ')[0].strip()}".strip()


def with_using(text: str, statement: Sentence, sentences: list[Sentence], using: str) -> str:
    """The text, in which the proof of this statement opens with the clause."""
    openings = []
    for sentence in sentences[sentences.index(statement) + 1 :]:
        if sentence.command == "Proof" and not is_an_opening(sentence):  # the short form, with a term
            term = sentence.text.removeprefix("Proof").removesuffix(".").strip()
            return f"{text[: statement.end]} Proof {using}. exact ({term}). Qed.{text[sentence.end :]}"
        if not is_an_opening(sentence):
            break
        openings.append(sentence)
    if not openings:
        return f"{text[: statement.end]} Proof {using}.{text[statement.end :]}"
    tactics = [_after("with", each).partition(" using ")[0].strip() for each in openings if "with" in each.words]
    opening = f"Proof {using} with {tactics[-1]}." if tactics else f"Proof {using}."
    return text[: openings[0].start] + opening + text[openings[-1].end :]


def _after(word: str, sentence: Sentence) -> str:
    return " ".join(sentence.text.split()).removesuffix(".").partition(f" {word}")[2]
