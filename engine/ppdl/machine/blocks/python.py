"""Runs a block's Python code, and points its failures at the program's own lines."""

import asyncio
import re
import threading
import traceback
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ppdl.errors import PdlError, did_you_mean
from ppdl.language.formula import BUILT_IN_NAMES
from ppdl.language.snippets import NO_RESULT, NO_RESULT_HINT, Snippet, compile_snippet, place_of_line
from ppdl.language.source import Place
from ppdl.machine.copies.kinds import ATOMS, is_plain, objects_in
from ppdl.machine.draws import imports_one_that_draws
from ppdl.machine.expressions import Reader
from ppdl.machine.failures import AboutToSample, failure_of
from ppdl.machine.gates import before_code, before_effect, before_sample, commit, note_sample
from ppdl.machine.lazy import Lazy, whole
from ppdl.machine.python import ibm_helpers, own_modules
from ppdl.machine.python.console import PRINTER, Stream, capture_prints
from ppdl.machine.python.namespace import Namespace
from ppdl.machine.strand import Strand
from ppdl.machine.threads import Bound, Callee, Visit
from ppdl.models.request import BudgetSpent, ModelError

_IPYTHON_LOCK = threading.Lock()
_MODEL_SDK = re.compile(
    r"(openai|anthropic|litellm|agents|pydantic_ai|langchain\w*|langgraph|llama_index|dspy|smolagents|crewai|mistralai"
    r"|cohere|groq|ollama|together|google\.gen\w+)(\..*)?"
)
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


async def run_python(strand: Strand, text: str, place: Place, pure: bool = False, draws: bool | None = None) -> Any:
    """`pure` and `draws` are what the block states of itself."""
    snippet = compile_snippet(text, place)
    nearest = strand.runtime.library.folders(place)
    folders = strand.runtime.modules.folders_for(nearest)
    _begin_for_good(strand, snippet, draws, nearest)
    _warn_of_own_calls(strand, snippet)
    if "pdl_folder" in snippet.reads:
        warn_of_editable_install(strand)
    visit = Visit(strand)
    ibm_helpers.provide()
    variables = Namespace(
        await variables_named(visit, _all_names(strand, text) if snippet.reads_any else snippet.reads)
    )
    given = [variables[name] for name in snippet.reads if name in variables]
    if strand.guard and not (pure or (snippet.is_inert and all(is_plain(type(each)) for each in objects_in(given)))):
        await before_effect(strand)
    if strand.attempt and draws is None:
        strand.attempt.python_at = strand.place.position
    variables["PDL_SESSION"] = strand.runtime.session
    try:
        with strand.runtime.shared_objects.watched(given, strand.place):
            await visit.run(lambda: _execute(snippet, variables, visit, folders))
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
    if type(result) not in ATOMS:
        strand.runtime.note_files_in(result)
    return result.callee if isinstance(result, Bound) else result


def _warn_of_own_calls(strand: Strand, snippet: Snippet) -> None:
    settings = strand.runtime.settings
    if settings.max_cost or settings.token_budget:
        for module in filter(_MODEL_SDK.fullmatch, snippet.imports):
            at = strand.place.position
            advice = f'{at}: this imports {module}, whose calls are neither counted nor capped. See the "agent" block.'
            strand.runtime.bus.advise(f"own calls at {at}", advice, code="uncounted-cost")


def warn_of_editable_install(strand: Strand) -> None:
    """For Python that is given the particle's folder. We cannot steer the imports of a process that it starts."""
    workspace = strand.runtime.scratch.workspace
    if workspace and (environment := workspace.imports.editable_for_tools):
        strand.runtime.bus.advise(
            "editable install",
            f"{environment} has an editable install of the workspace. Tests that the program's Python starts from "
            "there import the original, and not a particle's copy. Use a \"check\" block, or the copy's own .venv.",
            code="workspace",
        )


def _begin_for_good(strand: Strand, snippet: Snippet, draws: bool | None, folders: tuple[Path, ...]) -> None:
    """Python is never run twice, so a resampling that is to steer it must come now."""
    attempt = strand.attempt
    if snippet.suggests_draw if draws is None else draws:
        note_sample(strand)
        strand.runtime.has_own_draws = True
    if not attempt or not attempt.can_be_dropped:
        return
    strand.works_on(snippet if draws is None else None)
    if draws is None:
        draws = snippet.suggests_draw or imports_one_that_draws(snippet, folders)
    if draws:
        before_sample(strand)
    commit(strand)


def _execute(snippet: Snippet, variables: Namespace, visit: Visit, folders: own_modules.Folders) -> None:
    scope = visit.strand.scope

    def find(name: str) -> Any:
        """A future that the text does not name, and that is looked up all the same, as pandas' `query` does."""
        future = scope[name]
        return visit.wait_for(lambda: whole(future))

    built_in = variables["__builtins__"] = own_modules.enter(folders)
    if not snippet.reads_any:  # a name that is missing here is slow to find
        variables.update({name: built_in[name] for name in snippet.reads if name in built_in and name not in variables})
    variables.find = find
    try:
        exec(snippet.code, variables)
    finally:
        variables.find = None


async def run_ipython(strand: Strand, text: str, draws: bool | None = None) -> Any:
    """Gives the last expression's value, or `result`, or else what was printed, with the traceback of a failure."""
    visit = Visit(strand)
    folders = strand.runtime.modules.folders_for(strand.runtime.library.folders(strand.place))
    await before_code(strand, text, draws)
    variables = await variables_named(visit, _all_names(strand, text))

    def run() -> Any:
        try:
            from IPython.core.interactiveshell import InteractiveShell
            from traitlets.config import Config
        except ImportError:
            raise strand.place.error("this block needs IPython", "pip install ipython") from None
        own_modules.enter(folders)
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
