"""How the answer moved from one run to the next."""

from collections.abc import Sequence

from ppdl.basics.notes import result_text
from ppdl.errors import shorten
from ppdl.inference.distribution import AnswerNumbers
from ppdl.report import Answer, Report
from ppdl_tui.reports import formats


def counterparts_in(report: Report, answers: Sequence[Answer]) -> list[Answer | None]:
    """Another run's answers that have a form in common with each of these."""
    numbers = AnswerNumbers()

    def numbers_of(answer: Answer) -> list[int]:
        return [numbers.of(form) for form in (answer.value, *answer.forms)]

    known = {number: each for each in formats.doubted(report.distribution) for number in numbers_of(each)}
    return [next(filter(None, map(known.get, numbers_of(each))), None) for each in answers]


def movement(before: Report, after: Report) -> str:
    if not after.distribution:
        return "no answer now"
    best, old_best = formats.doubted(after.distribution)[0], before.distribution[0]
    [earlier], [fallen] = counterparts_in(before, [best]), counterparts_in(after, [old_best])
    was, now = _share(earlier), _share(best)
    if earlier and earlier.particles == old_best.particles:
        return f"same answer, still {now}" if was == now else f"same answer, {was} → {now}"
    words = shorten(formats.one_line(old_best.read or result_text(old_best.value)), 32)
    return f"new answer, {was} → {now}; “{words}” is now {_share(fallen)}"


def _share(answer: Answer | None) -> str:
    return formats.probability(answer) if answer else "0 %"
