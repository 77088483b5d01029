"""What a block's `retry` field allows."""

import random
from dataclasses import dataclass

from ppdl.language.syntax import Block
from ppdl.machine.expressions import evaluate_all
from ppdl.machine.strand import Strand
from ppdl.models.request import SetupError


@dataclass(frozen=True, slots=True)
class Retries:
    tries: int = 0
    delay: float = 0.0
    backoff: float = 1.0
    max_delay: float = float("inf")
    jitter: tuple[float, float] = (0.0, 0.0)
    exceptions: tuple[str, ...] = ()

    def allow(self, tried: int) -> bool:
        return self.tries < 0 or tried < self.tries

    def cover(self, error: BaseException) -> bool:
        if isinstance(error, SetupError):
            return False  # every try would fail alike
        return not self.exceptions or any(kind.__name__ in self.exceptions for kind in type(error).__mro__)

    def delay_before(self, tried: int) -> float:
        return min(self.delay * self.backoff ** min(tried, 100) + random.uniform(*self.jitter), self.max_delay)


async def retries_of(strand: Strand, block: Block) -> Retries:
    if block.retry is None:
        return Retries()
    fields = {name: value for name, value in (await evaluate_all(strand, block.retry)).items() if value is not None}
    jitter, exceptions = fields.pop("jitter", 0), fields.pop("exceptions", [])
    try:
        least, most = jitter if isinstance(jitter, list | tuple) else (jitter, jitter)
        return Retries(
            tries=int(fields.pop("tries", -1)),
            jitter=(float(least), float(most)),
            exceptions=tuple(
                getattr(kind, "__name__", str(kind)).rpartition(".")[2]
                for kind in (exceptions if isinstance(exceptions, list | tuple) else [exceptions])
            ),
            **{name: float(value) for name, value in fields.items()},
        )
    except (TypeError, ValueError) as error:
        raise block.at("retry").error(f'"retry" takes numbers: {error}') from None
