"""Keeps what earlier releases defined importable from where it was then. Nothing of ours imports from those paths."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any


def _into(room: str, modules: str) -> dict[str, str]:
    """For modules that kept their names, and moved one level down."""
    above = room.rpartition(".")[0]
    return {f"{above}.{name}".lstrip("."): f"{room}.{name}" for name in modules.split()}


# From MODULE or MODULE:NAME, below `ppdl`, to where it is today.
_MOVED = {
    **_into("basics", "commands digests files locks notes processes secrets values"),
    **_into("evaluation.cluster", "remote"),
    **_into("evaluation.datasets", "json_rows spreadsheets workbooks"),
    **_into("evaluation.graders", "choices code_tests grading"),
    **_into("evaluation.statistics", "calibration curves estimate intervals table versions"),
    **_into("language.analysis", "checker imports needs"),
    **_into("language.parsers", "json_finding json_reading linear_regex"),
    **_into("machine.copies", "copying scratch sharing"),
    **_into("machine.python", "console ibm_helpers pool"),
    **_into("models.calls", "tokens transcript"),
    **_into("models.judge", "statements verdicts"),
    **_into("models.money", "prices purse spending"),
    **_into("models.offline", "model_files"),
    **_into("models.services", "caching continuation endpoints extras failures providers"),
    **_into("models.services", "reasoning_state replies response stalls structured thoughts"),
    **_into("models.transport", "connections direct throttle"),
    "evaluation.cluster": "evaluation.cluster.client",
    "evaluation.datasets": "evaluation.datasets.rows",
    "evaluation.driver:Evaluation": "evaluation.graders.evaluation:Evaluation",
    "evaluation.forewarning": "evaluation.graders.preflight",
    "evaluation.forewarning:forewarnings": "evaluation.graders.preflight:preflight_warnings",
    "evaluation.graders": "evaluation.graders.catalogue",
    "evaluation.latex": "scorers.mathematics",
    "evaluation.plan:Setting": "evaluation.plan:Variant",
    "evaluation.trial:run_trial": "old_paths:run_trial",
    "functions": "basics.user_functions",
    "language.changes": "retired.changes",
    "language.effects:OUTWARD_NAMES": "retired.changes:OUTWARD_NAMES",
    "language.python_changes": "retired.changes",
    "language.parsers": "language.parsers.readers",
    "machine.failures:Unpaid": "retired.failures:Unpaid",
    "machine.foresight": "machine.draws",
    "machine.natures": "machine.copies.kinds",
    "machine.natures:Nature": "machine.copies.kinds:Kind",
    "machine.natures:nature_of": "machine.copies.kinds:kind_of",
    "models.aiohttp_import": "models.transport.connections",
    "models.at_hand": "models.services.available",
    "models.call_keys": "models.calls.keys",
    "models.complaints": "models.services.service_errors",
    "models.complaints:Complaint": "models.services.service_errors:ServiceError",
    "models.complaints:complaint_in": "models.services.service_errors:service_error_in",
    "models.completions": "models.transport.through_litellm",
    "models.judge": "models.judge.scoring",
    "models.loading": "models.transport.litellm_import",
    "models.recorded": "models.offline.sample_decks",
    "models.recording": "models.reuse.store",
    "models.recording:Recording": "models.reuse.store:ReplyStore",
    "models.reuse": "models.reuse.lookup",
    "models.samples": "models.offline.sample_file",
    "models.script": "models.offline.script_file",
    "models.scripted": "models.offline.scripted_model",
    "models.services": "models.transport.client",
    "models.taps": "models.transport.raw_responses",
    "models.taps:StreamTap": "models.transport.raw_responses:RawChunks",
    "models.taps:WholeTap": "models.transport.raw_responses:RawResponse",
    **{f"proving.source:{name}": f"proving.splicing:{name}" for name in ("as_diff", "with_proofs")},
    "runs.bulletins": "retired.bulletins",
    "scorers.readings": "scorers.programs",
    "scorers.readings:choice_in": "scorers.options:choice_in",
    "scorers.readings:plain_text": "scorers.texts:plain_text",
    "sandboxing": "basics.checking",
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
