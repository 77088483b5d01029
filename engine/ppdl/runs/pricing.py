"""Holds the prices that a run has against the models that its program names."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from ppdl.errors import PdlError, Problem
from ppdl.language import syntax
from ppdl.language.expressions import Constant, MappingOf
from ppdl.language.formula import Formula
from ppdl.language.syntax import Block, blocks_in, parts_of
from ppdl.models.money.prices import price_of, reports_its_cost
from ppdl.models.money.spending import no_price_for
from ppdl.models.request import Request
from ppdl.settings import Settings

_JUDGE = re.compile(r"""llm_as_judge\(\s*(?:model\s*=\s*)?(?:["']([^"']+)["']|(\w+))\s*,""")


def refuse_unpriced(program: Block, settings: Settings) -> None:
    """A model whose name is computed is refused at its first call."""
    for model in models_in(program, settings) if settings.max_cost is not None else ():
        if isinstance(model, str) and price_of(model.strip(), settings.prices) is None:
            if reports_its_cost(Request(model.strip(), ())):
                continue
            error = no_price_for(model)
            raise PdlError(Problem(str(error), hint=error.hint))


def unused_prices(prices: Collection[str], models: Collection[str]) -> str | None:
    """A warning. Prices for other models do no harm while every model in use has its own."""
    unused, without = [name for name in prices if name not in models], sorted(set(models) - set(prices))
    if not unused or not without:
        return None
    return (
        f"The price given for {', '.join(unused)} is not used, since no call goes to a model of that name. "
        f"To set the price of {without[0]}, pass --price {without[0]}=IN,OUT."
    )


def models_for_sure(program: Block, settings: Settings) -> set[str] | None:
    """None unless the program's text names them all."""
    if not settings.prices:
        return None
    names = list(models_in(program, settings))
    may_call_others = any(block.kind in ("include", "import", "agent", "code") for block in blocks_in(program))
    if (may_call_others and not settings.model) or not all(isinstance(name, str) for name in names):
        return None
    return {name.strip() for name in names}


def models_in(program: Block, settings: Settings) -> Iterator[Any]:
    """Their names. None stands for one that is computed."""
    blocks = list(blocks_in(program))
    known = {
        block.label: block.body.value.value
        for block in blocks
        if isinstance(block.body, syntax.Data) and isinstance(block.body.value, Constant)
    }
    known = settings.data | known
    yield from filter(None, (settings.model, settings.judge_model))
    for block in [] if settings.model else blocks:
        if isinstance(body := block.body, syntax.Model) and body.platform == "litellm" and not _is_mocked(body):
            yield body.name.value if isinstance(body.name, Constant) else known.get(getattr(body.name, "text", ""))
        for formula in [] if settings.judge_model else parts_of(block):
            for name, variable in _JUDGE.findall(formula.text) if isinstance(formula, Formula) else ():
                yield name or known.get(variable)


def _is_mocked(call: syntax.Model) -> bool:
    items = call.parameters.items if isinstance(call.parameters, MappingOf) else ()
    return any(name == Constant("mock_response") for name, _ in items)
