"""Replaces a Rocq file by one with proofs in it, if all the rest of it still means what it did."""

from collections.abc import Mapping
from pathlib import Path

from ppdl.basics.files import replacing
from ppdl.errors import file_error
from ppdl.proving.meanings import NotCompiled, meanings_in
from ppdl.proving.source import Stated, goals_in
from ppdl.proving.splicing import with_proofs
from ppdl.scorers.rocq import Theorem
from ppdl.scorers.rocq.sentences import sentences_of


def harmless_among(proofs: Mapping[Stated, str], source: str, like: Theorem) -> tuple[dict[Stated, str], str]:
    """Those that can go into the file together, and what was wrong with the others. `like` brings the prover."""
    opaque = {goal.name for goal in goals_in(source) if goal.ending.command != "Defined"}
    known = {sentence.normal for sentence in sentences_of(source)}
    brought = (each for each in sentences_of(with_proofs(source, proofs)) if each.normal not in known)
    loading = "\n".join(
        each.text for each in brought if "Require" in each.words[:6] and each.command in ("Require", "From")
    )
    try:
        before = meanings_in(source, like, opaque, loading)
    except NotCompiled as error:
        return {}, f"it does not compile as it is: {error.problem.message}"

    def objection(tried: Mapping[Stated, str]) -> str:
        try:
            after = meanings_in(with_proofs(source, tried), like, opaque, loading)
        except NotCompiled as error:
            return f"it would not compile: {error.problem.message}"
        changed = [name for name, meaning in before.items() if after.get(name) != meaning]
        return f"{', '.join(changed[:5])} would mean something else" if changed else ""

    if not (complaint := objection(proofs)):
        return dict(proofs), ""
    kept: dict[Stated, str] = {}
    for theorem, proof in proofs.items() if len(proofs) > 1 else ():
        if not objection({**kept, theorem: proof}):
            kept[theorem] = proof
    return kept, complaint


def replace_source(path: Path, before: bytes, after: bytes) -> None:
    """Raises PdlError."""
    try:
        if path.read_bytes() != before:
            raise file_error(path, "it was edited meanwhile, so it is unchanged", "apply the diff by hand")
        with replacing(path) as draft:
            draft.write_bytes(after)
            draft.chmod(path.stat().st_mode)
    except OSError as error:
        raise file_error(path, f"cannot write it: {error.strerror}") from None
