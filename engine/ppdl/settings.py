"""The choices that shape one run.

Each is declared here once. Its flag, its help, its check, its place in `prog.run.yaml`, that file's schema and its type
in `ppdl.run` all follow from that. A new field goes last, since callers may give the others by position.
"""

import dataclasses
import math
import random
from dataclasses import dataclass
from typing import Any

from ppdl.basics import registry
from ppdl.basics.calibration import Calibration
from ppdl.basics.checking import MODES, mode_named
from ppdl.basics.options import (
    COUNT,
    COUNTS,
    FOLDER,
    SWITCH,
    TEXT,
    WHOLE_NUMBER,
    Option,
    Values,
    choose,
    declared,
    number,
    of_type,
    one_of,
    require,
    several,
)
from ppdl.basics.registry import CUSTOM, AlgorithmTraits, MergeTraits
from ppdl.errors import PdlError

ALGORITHMS = tuple(registry.ALGORITHMS)
COMPARED = tuple(name for name, traits in registry.ALGORITHMS.items() if traits.is_compared)
IN_WAVES = tuple(name for name, traits in registry.ALGORITHMS.items() if traits.adds_particles)
MERGES = tuple(registry.MERGES)
RESAMPLERS = ("systematic", "multinomial", "stratified", "residual")
ERROR_POLICIES = ("continue", "stop")
TRANSPORTS = ("auto", "litellm")


def _algorithm(name: str, value: Any) -> str:
    """One of ours may be given by IBM's alias, with `parallel-` in front."""
    require(isinstance(value, str), name, "a name", value)
    given: str = value.strip()
    if given == CUSTOM or ":" in given:
        return given
    if (ours := given.lower().removeprefix("parallel-")) in ALGORITHMS:
        return ours
    return choose("algorithm", given, [*ALGORITHMS, *registry.installed_algorithms()], ", or give FILE.py:FUNCTION")


def _merge(name: str, value: Any) -> Any:
    require(isinstance(value, str), name, "text", value)
    return choose("way to merge", value, MERGES) if value and ":" not in value else value


def _prices(name: str, given: Any) -> dict[str, list[float]]:
    if isinstance(given, dict):
        given = list(given.items())
    elif not isinstance(given, list | tuple):
        given = [given]
    prices = {}
    for entry in given:
        try:
            model, amounts = entry.rsplit("=", 1) if isinstance(entry, str) else entry
            sent, received = map(float, amounts.split(",") if isinstance(amounts, str) else amounts)
        except (TypeError, ValueError):
            sent = received = math.nan
        if not (0 <= sent < math.inf and 0 <= received < math.inf):
            raise PdlError(f"a price is MODEL=IN,OUT, in dollars for a million tokens, not {entry!r}")
        prices[str(model).strip()] = [sent, received]
    return prices


def _ours_or_a_function(names: tuple[str, ...]) -> dict[str, Any]:
    return {"type": "string", "examples": [*names, "FILE.py:FUNCTION"]}


@dataclass(frozen=True, slots=True)
class Settings:
    """The options of one run. Raises PdlError for a value that an option does not take."""

    algorithm: str = declared(
        "smc",
        Option(
            Values("str | Algorithm", _ours_or_a_function(ALGORITHMS), _algorithm),
            "--algo NAME",
            f"The inference algorithm: {', '.join(ALGORITHMS)}, or FILE.py:FUNCTION.",
            is_common=True,
            changes_results=False,  # an evaluation keeps the results of each apart
        ),
    )
    particles: int = declared(
        5, Option(COUNT, "-n --num-particles N", "How many particles to run.", is_common=True, changes_results=False)
    )
    seed: int | None = declared(
        None,
        Option(
            WHOLE_NUMBER,
            "--seed",
            "The seed for resampling, pdl_rng, and scripted, recorded and local models.",
            usual="a random one",
            changes_results=False,  # an evaluation refuses another
        ),
    )
    data: dict[str, Any] = declared(
        {},
        Option(
            Values("Mapping[str, Any]", {"type": "object"}, lambda name, value: value),
            help="The program's first variables. Each particle gets its own copy.",
        ),
    )
    model: str | None = declared(
        None,
        Option(
            TEXT,
            "--model NAME",
            "Send every call to this model, also those of judges.",
            "Models",
            is_common=True,
            changes_results=False,
        ),
    )
    judge_model: str | None = declared(
        None, Option(TEXT, "--judge-model NAME", "Send only the calls of judges to this model.", "Models")
    )
    workers: int = declared(
        64, Option(COUNT, "-w --workers N", "The most model calls to send at once.", "Limits", changes_results=False)
    )
    resampler: str = declared(
        "systematic",
        Option(one_of("resampler", RESAMPLERS), "--resampler NAME", f"How to resample: {', '.join(RESAMPLERS)}."),
    )
    ess_threshold: float = declared(
        1.0,
        Option(
            number(lambda share: 0 <= share <= 1, "from 0 to 1", minimum=0, maximum=1),
            "--ess-threshold SHARE",
            "Resample only when the effective sample size is below this share of the particles.",
            usual="1",
        ),
    )
    max_tries: int | None = declared(
        None, Option(COUNT, "--max-tries N", "The most particles that rejection may try.", usual="20 for each of -n")
    )
    stop_when: str | None = declared(
        None, Option(TEXT, "--stop-when EXPR", "Stop at the first result for which this expression is true.", "Limits")
    )
    token_budget: int | None = declared(
        None, Option(COUNT, "--token-budget N", "Stop once this many tokens have been used.", "Limits")
    )
    timeout: float | None = declared(
        None,
        Option(
            number(lambda seconds: seconds > 0, "a number of seconds above 0", exclusiveMinimum=0),
            "--timeout SECONDS",
            "Stop after this long, and report what has finished.",
            "Limits",
            is_common=True,
        ),
    )
    on_error: str = declared(
        "continue",
        Option(
            one_of("on-error policy", ERROR_POLICIES),
            "--on-error",
            "Whether the run goes on when a particle fails.",
            "Limits",
        ),
    )
    transport: str = declared(
        "auto",
        Option(
            one_of("transport", TRANSPORTS),
            "--transport",
            "With litellm, even calls to your own server go through LiteLLM.",
            "Models",
            changes_results=False,
        ),
    )
    merge: str | None = declared(
        None,
        Option(
            Values("str", _ours_or_a_function(MERGES), _merge),
            "--merge HOW",
            f"What counts as one answer: {', '.join(MERGES)}, or FILE.py:FUNCTION.",
            "Answers",
            is_common=True,
        ),
    )
    merge_by: str | None = declared(
        None,
        Option(
            TEXT,
            "--merge-by EXPR",
            "Count results as one answer if this expression gives the same value for them.",
            "Answers",
        ),
    )
    settle: float | None = declared(
        None,
        Option(
            number(lambda at: 0.5 <= at < 1, "from 0.5 to below 1, such as 0.95", minimum=0.5, exclusiveMaximum=1),
            "--settle CHANCE",
            "Add particles, up to -n, only until the leader has this chance of staying ahead.",
        ),
    )
    more: tuple[int, ...] = declared(
        (),
        Option(
            COUNTS,
            help="The sizes of further groups of particles, which run after the others.",
            changes_results=False,
        ),
    )
    max_cost: float | None = declared(
        None,
        Option(
            number(lambda dollars: dollars > 0, "a number of dollars above 0", exclusiveMinimum=0),
            "--max-cost DOLLARS",
            "Stop before the calls cost more than this.",
            "Limits",
            is_common=True,
            changes_results=False,
        ),
    )
    prices: dict[str, Any] = declared(
        {},
        Option(
            Values(
                "str | Sequence[str] | Mapping[str, str | Sequence[float]]",
                {"type": ["string", "array", "object"]},
                _prices,
                "several",
            ),
            "--price MODEL=IN,OUT",
            "Set a model's price, in dollars for a million tokens in and out.",
            "Models",
            changes_results=False,
        ),
    )
    sandbox: str | None = declared(
        None,  # off, but the run says that there is one
        Option(
            dataclasses.replace(one_of("sandbox", MODES), read=lambda name, value: mode_named(value)),
            "--sandbox",
            "Check a model's code and proofs in a sandbox. With auto, only if the system has one. "
            "With all, --check too.",
            "Limits",
            changes_results=False,
        ),
    )
    edits: dict[str, str] = declared(
        {},
        Option(
            Values("dict[str, str]", {"type": "object"}, of_type(dict, "a mapping")),
            help="By a call's key, the text that stands in for its reply. Such a run is steered.",
            changes_results=False,
        ),
    )
    share_data: tuple[str, ...] = declared(
        (),
        Option(
            several("name"), "--share-data NAME", "Let all particles share this variable instead of copying it.", "Data"
        ),
    )
    share_prompts: str = declared(
        "auto",
        Option(
            one_of("way to share prompts", ("auto", "on", "off")),
            "--share-prompts",
            "Send equal requests as one, so that the prompt is paid for once.",
            "Models",
            changes_results=False,
        ),
    )
    workspace: str | None = declared(
        None,
        Option(
            FOLDER,
            "--workspace DIR",
            "Give each particle its own copy of this folder to work in.",
            "Workspace",
            is_common=True,
        ),
    )
    agents: int | None = declared(
        None,
        Option(
            COUNT,
            "--agents N",
            "The most processes of agents to run at once.",
            "Limits",
            usual="what memory allows",
            changes_results=False,
        ),
    )
    merge_calls: bool = declared(
        False,
        Option(SWITCH, help="A result that is an assistant's message counts as its tool calls, or else as its text."),
    )
    best_score: float | None = declared(
        None,
        Option(
            number(math.isfinite, "a finite number"),
            "--best-score SCORE",
            "The highest total score that a particle could get.",
            "Answers",
            usual="0",
        ),
    )
    calibrate: str | None = declared(
        None,
        Option(
            FOLDER,
            "--calibrate FOLDER",
            "Use this evaluation of the program to report the chance that an answer is right.",
            "Answers",
            changes_results=False,
        ),
    )
    calibration: Calibration | None = declared(
        None,
        Option(
            Values("Calibration", None, of_type(Calibration, "left out: calibrate names an evaluation's folder")),
            help="What was fitted on the evaluation. Whoever starts the run puts it here.",
            changes_results=False,
        ),
    )
    setup: str | None = declared(
        None,
        Option(TEXT, "--setup COMMAND", "Run this shell command in each copy of the workspace first.", "Workspace"),
    )
    copy_ignored: tuple[str, ...] = declared(
        (),
        Option(
            several("pattern"),
            "--copy-ignored PATTERN",
            "Copy an ignored file of the workspace that looks like a secret, or is very large.",
            "Workspace",
        ),
    )
    skip_ignored: tuple[str, ...] = declared(
        (),
        Option(
            several("pattern"),
            "--skip-ignored PATTERN",
            "Leave an ignored file or folder out of the copies.",
            "Workspace",
        ),
    )

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            value = getattr(self, name)
            if value is not DEFAULTS[name]:
                object.__setattr__(self, name, option.values.read(name, value))
        if self.merge_traits.is_of_proposals and self.merge_by:
            raise PdlError(f"--merge {self.merge} does not look at the result, so it cannot go with --merge-by")

    @classmethod
    def from_stored(cls, algorithm: str = "smc", **others: Any) -> "Settings":
        """As a log has them. It must open also where the package with its algorithm is not installed."""
        settings = cls(**others)
        object.__setattr__(settings, "algorithm", algorithm)
        return settings

    @property
    def algorithm_traits(self) -> AlgorithmTraits:
        return registry.algorithm_traits(self.algorithm)

    @property
    def merge_traits(self) -> MergeTraits:
        return registry.merge_traits(self.merge)

    @property
    def own_functions(self) -> list[str]:
        """The user's that the options name, as FILE.py:FUNCTION or MODULE:FUNCTION."""
        return [name for name in (self.algorithm, self.merge) if name and ":" in name]

    @property
    def needs_sandbox(self) -> bool:
        """Whether the run must not go on without one."""
        return self.sandbox in ("on", "all")

    @property
    def merges(self) -> bool:
        """Whether results that differ may be one answer."""
        return bool(self.merge or self.merge_by or self.merge_calls)

    @property
    def stops_when_settled(self) -> bool:
        return bool(self.settle) and self.algorithm_traits.adds_particles


OPTIONS: dict[str, Option] = {each.name: each.metadata[Option] for each in dataclasses.fields(Settings)}
DEFAULTS: dict[str, Any] = {
    each.name: {} if each.default is dataclasses.MISSING else each.default for each in dataclasses.fields(Settings)
}


def draw_seed() -> int:
    return random.SystemRandom().randrange(1_000_000)
