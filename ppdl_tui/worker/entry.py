"""Where a spawned child starts. It gets ready, and waits to be sent a run, an evaluation or a log."""

import functools
import sys

from ppdl.models.transport.connections import import_aiohttp
from ppdl.models.transport.litellm_import import start_import
from ppdl_tui.system.interrupts import Interrupts
from ppdl_tui.system.processes import collect_garbage_seldom, die_with_parent, take_pipes
from ppdl_tui.worker import messages
from ppdl_tui.worker.holders import answer_when_asked
from ppdl_tui.worker.link import next_order, serve
from ppdl_tui.worker.live_run import run_live


def main() -> None:
    collect_garbage_seldom()
    orders, lines = take_pipes()
    answer_when_asked(2)
    die_with_parent(at_once=False)  # one that is free ends its own processes first
    # LiteLLM may still be loading in a thread when the run begins, and must not hold it up.
    sys.setswitchinterval(0.0005)
    while isinstance(order := next_order(orders), messages.WarmUp):
        if order.litellm:
            start_import()
        else:
            import_aiohttp()
    work = functools.partial(run_live, order)
    if isinstance(order, messages.EvaluationWanted):
        from ppdl_tui.worker.evaluator import evaluate

        work = functools.partial(evaluate, order.plan)
    elif isinstance(order, messages.ApplyingWanted):
        from ppdl.machine.python.console import Console
        from ppdl.runs.applying.from_log import LogOrder
        from ppdl_tui.worker.applying import apply_from_log

        silent = Console(write=lambda stream, text: None, read=None)
        work = functools.partial(apply_from_log, LogOrder(order.log, order.order, order.answer), silent)
    serve(work, orders, lines, Interrupts(has_terminal=False), keeps_children=False)


if __name__ == "__main__":
    main()
