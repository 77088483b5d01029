"""Blocks that bring something in: `read`, `include` and `import`."""

import contextlib
from pathlib import Path
from typing import Any, NamedTuple

from ppdl.basics.files import MAX_FILE_BYTES, read_text
from ppdl.basics.images import image_part, type_of_image
from ppdl.basics.values import Record
from ppdl.events.types import FileUsed
from ppdl.language.syntax import Block, Import, Include, Read
from ppdl.machine.expressions import evaluate
from ppdl.machine.gates import before_effect
from ppdl.machine.lazy import Job, gathered, whole
from ppdl.machine.state import Context, Link, Scope, linked
from ppdl.machine.stepper import runs
from ppdl.machine.strand import Strand
from ppdl.machine.threads import Visit


@runs(Read)
async def read(strand: Strand, block: Block, body: Read) -> Any:
    name = await evaluate(strand, body.file)
    if name is None:
        await before_effect(strand)
        return strand.say(await _typed_answer(strand, str(await evaluate(strand, body.message) or ""), body.multiline))
    runtime = strand.runtime
    path = runtime.library.find(str(name), block.place)
    if path not in runtime.read_files:
        runtime.read_files.add(path)
        runtime.bus.emit(FileUsed, file=str(path))
    return strand.say(await Visit(strand).run(lambda: _content_of(path)))


def _content_of(path: Path) -> Any:
    """An image as a content part, and any other file as its text."""
    with contextlib.suppress(OSError):  # `read_text` explains it
        if path.is_file() and path.stat().st_size <= MAX_FILE_BYTES:
            with path.open("rb") as file:
                kind = type_of_image(file.read(32))
            if kind:
                return image_part(kind, path.read_bytes())
    return read_text(path)


async def _typed_answer(strand: Strand, question: str, multiline: bool) -> Any:
    """The k-th time that any particle asks a question, it gets the k-th answer typed to it."""
    runtime, asked = strand.runtime, strand.identity.asked
    ask = runtime.console.read
    if ask is None:
        raise strand.place.error("nobody can type an answer here", 'use "ppdl-tui run", or give "read" a file')

    async def ask_once() -> Any:
        async with runtime.asking:
            answer, error = await runtime.pool.run(lambda: ask(question, multiline))
        if error:
            raise error
        return answer

    asked[question] = asked.get(question, 0) + 1
    key = (question, asked[question])
    if key not in runtime.answers:
        runtime.answers[key] = Job(ask_once(), guard=0)
        runtime.track(runtime.answers[key].task)
    return await runtime.answers[key].result()


@runs(Include)
async def include(strand: Strand, block: Block, body: Include) -> Block:
    path = strand.runtime.library.find(body.file, block.place)
    strand.push(_Included(strand.link))
    return _enter_file(strand, block, path)


class _Included(NamedTuple):
    link: Link | None

    async def resume(self, strand: Strand, value: Any) -> Any:
        strand.link = self.link
        return value


@runs(Import)
async def import_(strand: Strand, block: Block, body: Import) -> Any:
    path = strand.runtime.library.find(body.file, block.place, suffix=".pdl")
    key = path.resolve()
    if key in strand.identity.imports:
        return strand.identity.imports[key]
    strand.push(_Imported(key, strand.scope, strand.context, strand.link))
    strand.scope, strand.context = Scope(), Context()
    return _enter_file(strand, block, path)


class _Imported(NamedTuple):
    key: Path
    scope: Scope
    context: Context
    link: Link | None

    async def resume(self, strand: Strand, value: Any) -> Any:
        await before_effect(strand)
        # It outlives a try that is given up, so it may hold no future that would be cancelled with that try.
        definitions = strand.identity.imports[self.key] = await whole(gathered(Record(strand.scope)))
        strand.scope, strand.context, strand.link = self.scope, self.context, self.link
        return definitions


def _enter_file(strand: Strand, block: Block, path: Path) -> Block:
    library, file = strand.runtime.library, path.resolve()
    outer = [link.file for link in strand.link.outwards() if link.file] if strand.link else []
    library.refuse_cycle([library.main_file, *reversed(outer)], file, block.place)
    what = f'the {block.kind} of "{path.name}"'
    strand.link = linked(strand.link, what, block.place, file, own_scope=block.kind == "import")
    return library.program(path)
