"""Keeps what earlier releases defined importable from where it was then. Nothing of ours imports from those paths."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# From MODULE or MODULE:NAME, below `ppdl`, to where it is today.
_MOVED = {
    "commands": "basics.commands",
    "digests": "basics.digests",
    "evaluation.calibration": "evaluation.statistics.calibration",
    "evaluation.choices": "evaluation.graders.choices",
    "evaluation.cluster": "evaluation.cluster.client",
    "evaluation.code_tests": "evaluation.graders.code_tests",
    "evaluation.curves": "evaluation.statistics.curves",
    "evaluation.datasets": "evaluation.datasets.rows",
    "evaluation.estimate": "evaluation.statistics.estimate",
    "evaluation.forewarning": "evaluation.graders.preflight",
    "evaluation.graders": "evaluation.graders.catalogue",
    "evaluation.grading": "evaluation.graders.grading",
    "evaluation.intervals": "evaluation.statistics.intervals",
    "evaluation.json_rows": "evaluation.datasets.json_rows",
    "evaluation.latex": "scorers.mathematics",
    "evaluation.remote": "evaluation.cluster.remote",
    "evaluation.spreadsheets": "evaluation.datasets.spreadsheets",
    "evaluation.table": "evaluation.statistics.table",
    "evaluation.versions": "evaluation.statistics.versions",
    "evaluation.workbooks": "evaluation.datasets.workbooks",
    "files": "basics.files",
    "functions": "basics.user_functions",
    "language.checker": "language.analysis.checker",
    "language.imports": "language.analysis.imports",
    "language.json_finding": "language.parsers.json_finding",
    "language.json_reading": "language.parsers.json_reading",
    "language.linear_regex": "language.parsers.linear_regex",
    "language.needs": "language.analysis.needs",
    "language.parsers": "language.parsers.readers",
    "locks": "basics.locks",
    "machine.console": "machine.python.console",
    "machine.copying": "machine.copies.copying",
    "machine.foresight": "machine.draws",
    "machine.ibm_helpers": "machine.python.ibm_helpers",
    "machine.natures": "machine.copies.kinds",
    "machine.pool": "machine.python.pool",
    "machine.scratch": "machine.copies.scratch",
    "machine.sharing": "machine.copies.sharing",
    "models.aiohttp_import": "models.transport.connections",
    "models.at_hand": "models.services.available",
    "models.caching": "models.services.caching",
    "models.call_keys": "models.calls.keys",
    "models.complaints": "models.services.service_errors",
    "models.completions": "models.transport.through_litellm",
    "models.connections": "models.transport.connections",
    "models.continuation": "models.services.continuation",
    "models.direct": "models.transport.direct",
    "models.endpoints": "models.services.endpoints",
    "models.extras": "models.services.extras",
    "models.failures": "models.services.failures",
    "models.judge": "models.judge.scoring",
    "models.loading": "models.transport.litellm_import",
    "models.model_files": "models.offline.model_files",
    "models.prices": "models.money.prices",
    "models.providers": "models.services.providers",
    "models.purse": "models.money.purse",
    "models.reasoning_state": "models.services.reasoning_state",
    "models.recorded": "models.offline.sample_decks",
    "models.recording": "models.reuse.store",
    "models.replies": "models.services.replies",
    "models.response": "models.services.response",
    "models.reuse": "models.reuse.lookup",
    "models.samples": "models.offline.sample_file",
    "models.script": "models.offline.script_file",
    "models.scripted": "models.offline.scripted_model",
    "models.services": "models.transport.client",
    "models.spending": "models.money.spending",
    "models.stalls": "models.services.stalls",
    "models.statements": "models.judge.statements",
    "models.structured": "models.services.structured",
    "models.taps": "models.transport.raw_responses",
    "models.thoughts": "models.services.thoughts",
    "models.throttle": "models.transport.throttle",
    "models.tokens": "models.calls.tokens",
    "models.transcript": "models.calls.transcript",
    "models.verdicts": "models.judge.verdicts",
    "notes": "basics.notes",
    "processes": "basics.processes",
    "sandboxing": "basics.checking",
    "secrets": "basics.secrets",
    "values": "basics.values",
    "evaluation.forewarning:forewarnings": "evaluation.graders.preflight:preflight_warnings",
    "evaluation.driver:Evaluation": "evaluation.graders.evaluation:Evaluation",
    "evaluation.trial:run_trial": "old_paths:run_trial",
    "runs.bulletins:Board": "runs.holding:Follower",
    "runs.bulletins:Bulletin": "events.types:Event",
    "runs.bulletins:Post": "events.bus:Listener",
    "evaluation.plan:Setting": "evaluation.plan:Variant",
    "machine.natures:Nature": "machine.copies.kinds:Kind",
    "machine.natures:nature_of": "machine.copies.kinds:kind_of",
    "models.complaints:Complaint": "models.services.service_errors:ServiceError",
    "models.complaints:complaint_in": "models.services.service_errors:service_error_in",
    "models.recording:Recording": "models.reuse.store:ReplyStore",
}
_OLD_MODULES = {"ppdl." + path.partition(":")[0] for path in _MOVED}


async def run_trial(trial: Any, program: Any, capacity: Any, listeners: Any, purse: Any = None) -> Any:
    resources = _at("runs.resources:Resources")(capacity, purse)
    return await _at("evaluation.trial:run_row")(trial, program, resources, listeners)


def install() -> None:
    sys.meta_path.insert(0, _Finder())


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name not in _OLD_MODULES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _LoaderOfMoved(name, ""))
        spec.loader = _LoaderOfKept(name, spec.origin)
        return spec


class _LoaderOfKept(SourceFileLoader):
    """For a module that is still there, perhaps as a package, but without some of its names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward_missing_names(module, self.name)


class _LoaderOfMoved(SourceFileLoader):
    """The old name stands for the very module that took its place, so that setting a constant still has its effect."""

    def exec_module(self, module: ModuleType) -> None:
        if successor := _MOVED.get(self.name.removeprefix("ppdl.")):
            module = sys.modules[self.name] = _at(successor)
        _forward_missing_names(module, self.name)


def _forward_missing_names(module: ModuleType, old_name: str) -> None:
    old = old_name.removeprefix("ppdl.")

    def find(name: str) -> Any:
        if f"{old}:{name}" in _MOVED:
            return _at(_MOVED[f"{old}:{name}"])
        # A package's own modules are left to the import system, and so are the names that it probes for.
        if folders := vars(module).get("__path__"):
            if name == "__all__":
                return [each for each in dir(_at(_MOVED[old])) if not each.startswith("_")]
            if not name.startswith("__") and not PathFinder.find_spec(name, folders):
                return _at(f"{_MOVED[old]}:{name}")
        raise AttributeError(f"module {old_name!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = find


def _at(path: str) -> Any:
    module_name, _, name = path.partition(":")
    module = importlib.import_module(f"ppdl.{module_name}")
    return getattr(module, name) if name else module
