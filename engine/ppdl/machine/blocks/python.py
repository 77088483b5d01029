"""Runs a block's Python code, and points its failures at the program's own lines."""

import asyncio
import re
import threading
import traceback
from collections.abc import Collection
from typing import Any

from ppdl.errors import PdlError, did_you_mean
from ppdl.language.effects import DRAWING_WORDS
from ppdl.language.formula import BUILT_IN_NAMES
from ppdl.language.snippets import NO_RESULT, NO_RESULT_HINT, Snippet, compile_snippet, place_of_line
from ppdl.language.source import Place
from ppdl.machine.draws import imports_one_that_draws, words_in
from ppdl.machine.expressions import Reader
from ppdl.machine.failures import AboutToSample, failure_of
from ppdl.machine.gates import before_draw, before_effect, before_sample
from ppdl.machine.lazy import Lazy, whole
from ppdl.machine.python import ibm_helpers
from ppdl.machine.python.console import PRINTER, Stream, capture_prints
from ppdl.machine.strand import Strand
from ppdl.machine.threads import Bound, Callee, Visit
from ppdl.models.request import BudgetSpent, ModelError

_IPYTHON_LOCK = threading.Lock()
_PLAIN = (str, int, float, type(None), list, dict, tuple, set, Callee)
_ONLY_IF_NAMED = ("pdl_rng", "pdl_folder")


async def variables_named(visit: Visit, names: Collection[str]) -> dict[str, Any]:
    """The scope, waiting only for the futures among these names."""
    scope = visit.strand.scope
    variables = {name: value for name, value in scope.items() if not isinstance(value, Lazy)}
    for name in names:
        if name in scope or name in BUILT_IN_NAMES:
            value = variables[name] if name in variables else await whole(Reader(visit.strand).lookup(name))
            variables[name] = Bound(value, visit) if isinstance(value, Callee) else value
    return variables


def _all_names(strand: Strand, text: str) -> list[str]:
    """For code that may read any variable. Some built-in names do something when they are read."""
    return [*strand.scope, *(name for name in BUILT_IN_NAMES if name in text or name not in _ONLY_IF_NAMED)]


def _draws(snippet: Snippet, strand: Strand, place: Place) -> bool:
    if snippet.words & DRAWING_WORDS:
        return True
    return not snippet.is_inert and imports_one_that_draws(snippet, strand.runtime.library.folders(place))


async def run_python(strand: Strand, text: str, place: Place) -> Any:
    snippet = compile_snippet(text, place)
    strand.runtime.make_importable_from(place)
    strand.works_on(snippet)
    if strand.identity.attempt and _draws(snippet, strand, place):
        before_sample(strand)
    visit = Visit(strand)
    ibm_helpers.provide()
    variables = await variables_named(visit, _all_names(strand, text) if snippet.reads_any else snippet.reads)
    given = [variables[name] for name in snippet.reads if name in variables]
    if not (snippet.is_inert and all(isinstance(value, _PLAIN) for value in given)):
        await before_effect(strand)
    variables["PDL_SESSION"] = strand.runtime.session
    try:
        with strand.runtime.shared_objects.watched(given, strand.place):
            await visit.run(lambda: exec(snippet.code, variables))
    except Exception as error:
        frames = traceback.walk_tb(error.__traceback__)
        lines = [line for frame, line in frames if frame.f_code.co_filename == snippet.code.co_filename]
        at = place_of_line(place, text, lines[-1]) if lines else place
        if isinstance(error, NameError) and (hint := did_you_mean(error.name, [*variables, *strand.scope])):
            failure = failure_of(at.error(f"NameError: {error}", hint), at, strand.link)
            failure.cause = error
            raise failure from None
        raise failure_of(error, at, strand.link) from None
    if "result" not in variables and "result" not in strand.scope:
        raise strand.place.error(NO_RESULT, NO_RESULT_HINT)
    result = variables.get("result", strand.scope.get("result"))
    if isinstance(result, Lazy):
        return await result.whole()
    return result.callee if isinstance(result, Bound) else result


async def run_ipython(strand: Strand, text: str) -> Any:
    """Gives the last expression's value, or `result`, or else what was printed, with the traceback of a failure."""
    visit = Visit(strand)
    await (before_draw if DRAWING_WORDS & words_in(text) else before_effect)(strand)
    variables = await variables_named(visit, _all_names(strand, text))

    def run() -> Any:
        try:
            from IPython.core.interactiveshell import InteractiveShell
            from traitlets.config import Config
        except ImportError:
            raise strand.place.error("this block needs IPython", "pip install ipython") from None
        printed: list[tuple[Stream, str]] = []
        to_console = PRINTER.get()
        with _IPYTHON_LOCK, capture_prints():  # a shell takes over some of the process's globals while it runs
            PRINTER.set(lambda stream, piece: printed.append((stream, piece)))
            config = Config(HistoryManager={"enabled": False})
            shell = InteractiveShell(config=config, user_ns={**variables, "PDL_SESSION": strand.runtime.session})
            shell.showtraceback = shell.showsyntaxerror = lambda *arguments, **keywords: None
            shell.displayhook.write_output_prompt = shell.displayhook.write_format_data = lambda *arguments: None
            outcome = shell.run_cell(text, store_history=False)
        error = outcome.error_before_exec or outcome.error_in_exec
        if isinstance(error, PdlError | ModelError | AboutToSample | BudgetSpent | asyncio.CancelledError):
            raise error  # the program's, and not the cell's
        observation = "".join(piece for stream, piece in printed if stream == "stdout")
        if error:
            return observation + _traceback_of(error, text)
        sets_result = shell.user_ns.get("result") is not variables.get("result") or re.search(r"(?m)^result *=", text)
        has_value = outcome.result is not None or sets_result
        for stream, piece in printed:
            if to_console and (has_value or stream == "stderr"):
                to_console(stream, piece)
        if not has_value:
            return observation
        return shell.user_ns.get("result") if outcome.result is None else outcome.result

    return await visit.run(run)


def _traceback_of(error: BaseException, cell: str) -> str:
    """The cell's own lines, without paths, so that a model is sent the same text on every machine."""
    lines = cell.split("\n")
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.startswith("<ipython")]
    told = [
        f"  line {f.lineno}, in {f.name}\n    {lines[min(f.lineno or 1, len(lines)) - 1].strip()}\n" for f in frames
    ]
    if isinstance(error, SyntaxError):
        error.filename = "<cell>"
    return "".join(["Traceback (most recent call last):\n", *told, *traceback.format_exception_only(error)])
