"""Where a block's value goes: `contribute`, and the `aggregator` blocks that it may name."""

import os
from dataclasses import dataclass
from typing import Any, TextIO

from ppdl.basics.values import as_text
from ppdl.errors import did_you_mean
from ppdl.language.grammar import TARGETS
from ppdl.language.syntax import Aggregator, Block, Contribution
from ppdl.machine.expressions import evaluate, evaluate_all
from ppdl.machine.gates import before_effect
from ppdl.machine.lazy import whole
from ppdl.machine.messages import messages_of
from ppdl.machine.state import Context
from ppdl.machine.stepper import runs
from ppdl.machine.strand import Strand


@dataclass(frozen=True, slots=True)
class Sink:
    """An aggregator: a file or, without one, the context."""

    file: TextIO | None = None
    prefix: str = ""
    suffix: str = "\n"
    flush: bool = False


@runs(Aggregator)
async def aggregator(strand: Strand, block: Block, body: Aggregator) -> Sink:
    if body.file is None:
        return Sink()
    fields = await evaluate_all(strand, body.file)
    await before_effect(strand)
    path = (block.place.source.folder / os.path.expanduser(str(fields["file"]).strip())).resolve()
    files = strand.runtime.files
    if path not in files:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            file: Any = path.open(fields.get("mode", "w"), encoding=fields.get("encoding") or "utf-8")
        except OSError as error:
            raise block.place.error(f'cannot write "{fields["file"]}": {error.strerror}') from None
        files[path] = file
    return Sink(files[path], fields.get("prefix", ""), fields.get("suffix", "\n"), bool(fields.get("flush")))


async def contribute(strand: Strand, targets: tuple[Contribution, ...], value: Any, before: Context) -> Any:
    """Gives the block's result."""
    result: Any = ""
    added, strand.context = strand.context, before
    for contribution in targets:
        target = contribution.target
        given = await evaluate(strand, contribution.value) if contribution.value else value
        if target not in ("result", "context"):
            await before_effect(strand)
        if target == "result":
            result = given
        elif target == "stdout" or target == "stderr":
            strand.output("stdout" if target == "stdout" else "stderr", f"{as_text(await whole(given))}\n")
        elif (sink := _sink(strand, contribution)).file:
            sink.file.write(f"{sink.prefix}{as_text(await whole(given))}{sink.suffix}")
            if sink.flush:
                sink.file.flush()
        elif contribution.value:
            strand.context = strand.context.plus(messages_of(strand.runtime.copy(given), strand.role))
        else:
            strand.context = added if strand.context is before else strand.context.plus(added.messages(before.length))
    return result


def _sink(strand: Strand, contribution: Contribution) -> Sink:
    name = contribution.target
    sink = Sink() if name == "context" else strand.scope.get(name)
    if isinstance(sink, Sink):
        return sink
    known = [*TARGETS, *(name for name, value in strand.scope.items() if isinstance(value, Sink))]
    hint = did_you_mean(name, known) or f"the targets here are {', '.join(known)}"
    raise contribution.place.error(f'cannot contribute to "{name}": it is not an aggregator', hint)
