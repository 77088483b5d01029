"""What a run found."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

from ppdl.basics.actions import Action, Applied
from ppdl.basics.calibration import Signs
from ppdl.basics.codes import Code
from ppdl.basics.values import portable
from ppdl.errors import Position, Problem

Status = Literal["finished", "solved", "budget", "interrupted", "failed"]
Reading = Literal["posterior", "votes", "ranking", "solution"]


@dataclass(frozen=True, slots=True)
class Usage:
    """A number of calls and tokens, and their cost in dollars if every price is known."""

    model_calls: int = 0
    prompt_tokens: int = 0
    completion_tokens: int = 0
    cost: float | None = None
    """In US dollars. None unless the price of every call is known."""
    cached_tokens: int = 0
    """Those of the prompt's tokens that the service had in its cache."""
    saved_tokens: int = 0
    """Tokens of prompts that were not sent, since one request served several calls. They are in no other count."""

    @property
    def tokens(self) -> int:
        return self.prompt_tokens + self.completion_tokens

    def __add__(self, other: "Usage") -> "Usage":
        if not self.model_calls or not other.model_calls:
            return self if self.model_calls else other
        return Usage(
            self.model_calls + other.model_calls,
            self.prompt_tokens + other.prompt_tokens,
            self.completion_tokens + other.completion_tokens,
            None if self.cost is None or other.cost is None else self.cost + other.cost,
            self.cached_tokens + other.cached_tokens,
            self.saved_tokens + other.saved_tokens,
        )

    def since(self, before: "Usage") -> "Usage":
        """What was added to `before` to make this."""
        cost = None if self.cost is None else self.cost - (before.cost or 0)
        counts = ("model_calls", "prompt_tokens", "completion_tokens", "cached_tokens", "saved_tokens")
        return Usage(**{name: getattr(self, name) - getattr(before, name) for name in counts}, cost=cost)

    def to_json(self) -> dict[str, Any]:
        counts = {name: getattr(self, name) for name in ("model_calls", "prompt_tokens", "completion_tokens")}
        counts |= {"cached_tokens": self.cached_tokens} if self.cached_tokens else {}
        counts |= {"saved_tokens": self.saved_tokens} if self.saved_tokens else {}
        return counts if self.cost is None else {**counts, "cost": self.cost}


@dataclass(frozen=True, slots=True)
class Answer:
    """One distinct result, and the positions of the particles that gave it."""

    value: Any
    probability: float
    particles: tuple[int, ...]
    interval: tuple[float, ...] | None = None
    """The two ends of a 95 % interval for the probability that unlimited particles would give it."""
    forms: tuple[Any, ...] = ()
    """The other results that were merged into it, the heaviest first."""
    deferred: tuple[Action, ...] = ()
    """What its heaviest particle would do, in order."""
    diff: str | None = None
    """How that particle would change the workspace, if the run has one."""
    read: str | None = None
    """The answer that merging read in the value, unless that is all of it."""
    proposal: int | None = field(default=None, compare=False, repr=False)
    """The number under which the run's log holds `deferred` and `diff` whole."""

    def to_json(self) -> dict[str, Any]:
        return {
            "value": portable(self.value),
            "probability": self.probability,
            "count": self.count,
            "interval": self.interval and list(self.interval),
            "forms": portable(self.forms),
            **({} if self.read is None else {"read": self.read}),
            **({"deferred": _as_json(self.deferred), "diff": self.diff} if self.has_proposal else {}),
        }

    @property
    def has_proposal(self) -> bool:
        return bool(self.deferred) or self.diff is not None

    @property
    def would_act(self) -> bool:
        """Whether applying it would do anything."""
        return bool(self.deferred or self.diff)

    @property
    def count(self) -> int:
        return len(self.particles)


@dataclass(frozen=True, slots=True)
class FieldValue:
    """The likeliest value of one field, over all results that are mappings."""

    value: Any
    probability: float

    def to_json(self) -> dict[str, Any]:
        return json_fields(self, but=())


@dataclass(frozen=True, slots=True)
class Failure:
    """One problem, and how many particles it ended."""

    problem: Problem
    count: int = 1

    def to_json(self) -> dict[str, Any]:
        problem = self.problem
        position = problem.position or Position("")
        return {
            "message": problem.message,
            "file": problem.position and position.file,
            "line": position.line or None,
            "column": position.column or None,
            "hint": problem.hint or None,
            "chain": list(problem.chain),
            "count": self.count,
        }


@dataclass(frozen=True, slots=True)
class Absorbed:
    """The errors at one place that a `fallback` took, with one of them as the example."""

    problem: Problem
    count: int = 1
    from_provider: bool = False
    by_all: bool = False
    """Every particle met such an error, here or elsewhere."""

    @property
    def alarm(self) -> str:
        return "a fallback hid a provider's failure" if self.from_provider else "every particle fell back" * self.by_all

    @property
    def warning(self) -> str:
        times = "once" if self.count == 1 else f"{self.count} times"
        opening = f"Do not trust this distribution: {self.alarm}. " if self.alarm else ""
        return f"{opening}A fallback absorbed an error {times}: {self.problem.headline}"

    def to_json(self) -> dict[str, Any]:
        return Failure(self.problem, self.count).to_json() | json_fields(self, but=("problem", "count"))


@dataclass(frozen=True, slots=True)
class Report:
    """All that a run found: its distribution, how sure that is, what it cost and what went wrong."""

    status: Status
    algorithm: str
    particles: int
    seed: int | None
    distribution: tuple[Answer, ...] = ()
    """The most probable answer first."""
    reading: Reading = "posterior"
    """What the probabilities mean."""
    partial: bool = False
    """The run was cut short or lost a particle to a provider, so what finished is no fair sample."""
    log_evidence: float | None = None
    ess: float | None = None
    usage: Usage = field(default_factory=Usage)
    """Calls that were really sent."""
    errors: tuple[Failure, ...] = ()
    warnings: tuple[str, ...] = ()
    scripted: bool = False
    """A scripted model, not a language model, gave some of the replies."""
    ancestry: tuple[tuple[int, ...], ...] = ()
    """For each resampling, the position that each particle came from."""
    seconds: float = 0.0
    malformed: bool = False
    """The run could not begin, because of a mistake in the program or the settings."""
    reused: Usage = field(default_factory=Usage)
    """Calls whose replies came from a recording."""
    steered: bool = False
    """The user dropped or favoured a particle, so the weights are not the program's alone."""
    recorded: bool = False
    """Some of the replies were recorded samples, not a model's answers to this run."""
    absorbed: tuple[Absorbed, ...] = ()
    """The gravest first."""
    abstained: float = 0.0
    """The share of the weight whose results had no key to merge by. The distribution is that of the rest."""
    settled: float | None = None
    """The chance that the leader would still lead with unlimited particles."""
    lineages: float | None = None
    """How many independent ancestors the particles are worth."""
    usage_alone: Usage = field(default_factory=Usage)
    """What the run would have been billed with no reply to reuse."""
    applied: tuple[Applied, ...] = ()
    """An answer's diff and actions, as far as they were carried out."""
    not_applied: str | None = None
    """Why applying them was refused, or did not get to the end."""
    usage_merging: Usage = field(default_factory=Usage)
    """The part of `usage` that went to the judge of `--merge judge`."""
    all_differ: bool = False
    """No two independent particles gave the same answer, so these are samples, and there is no vote."""
    best_score: float | None = 0.0
    """The highest total score that the figures allow for. None if that is not known."""
    scores_rise: bool = False
    """Some factor was above 0."""
    fields: dict[str, FieldValue] = field(default_factory=dict, hash=False)
    """Empty unless results are mappings."""
    chance_right: float | None = None
    """That the leader is right, by an evaluation of the same program. None without one."""
    warning_codes: tuple[str, ...] = ()
    """For each of `warnings`, what kind it is."""

    def __post_init__(self) -> None:
        if len(self.warning_codes) != len(self.warnings):  # as in the logs from before there were codes
            object.__setattr__(self, "warning_codes", ("other",) * len(self.warnings))
        if not self.usage_alone.model_calls:  # as in the logs from before prompts were shared
            object.__setattr__(self, "usage_alone", self.usage + self.reused)

    def with_warnings(self, code: Code, *warnings: str) -> "Report":
        """The same report with these further ones. An empty one is left out."""
        new = tuple(filter(None, warnings))
        codes = (*self.warning_codes, *[code] * len(new))
        return replace(self, warnings=(*self.warnings, *new), warning_codes=codes) if new else self

    def warnings_coded(self, *codes: Code) -> list[str]:
        return [warning for warning, code in zip(self.warnings, self.warning_codes, strict=True) if code in codes]

    @property
    def best(self) -> Any:
        """The most probable result."""
        if not self.distribution:
            reason = self.errors[0].problem.headline if self.errors else f"its status is {self.status}"
            raise LookupError(f"the run has no answer: {reason}")
        return self.distribution[0].value

    @property
    def signs(self) -> Signs | None:
        """None if there is no answer."""
        if not self.distribution:
            return None
        answered = sum(answer.count for answer in self.distribution)
        return Signs(self.distribution[0].probability, max(1 - answered / self.particles, 0.0), self.log_evidence)

    def to_json(self) -> dict[str, Any]:
        optional = {"fields": bool(self.fields), "chance_right": self.chance_right is not None}
        absent = [name for name, is_there in optional.items() if not is_there]
        document = json_fields(self, but=("ancestry", "seconds", "malformed", "scores_rise", *absent))
        if any(answer.has_proposal for answer in self.distribution):
            for answer in document["distribution"]:
                answer.setdefault("deferred", [])
                answer.setdefault("diff", None)
        return document


def json_fields(record: Any, but: tuple[str, ...]) -> dict[str, Any]:
    """A dataclass's fields as strict JSON, in their order. Those that have a `to_json` are written by that."""
    return {each.name: _as_json(getattr(record, each.name)) for each in fields(record) if each.name not in but}


def _as_json(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, dict) and any(isinstance(item, FieldValue) for item in value.values()):
        return {name: item.to_json() for name, item in value.items()}
    if hasattr(value, "to_json"):
        return value.to_json()
    return portable(value)
