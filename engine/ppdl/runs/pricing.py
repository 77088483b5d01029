"""Refuses a cap on dollars that cannot be kept, as far as the program's text names its models."""

import re
from collections.abc import Iterator
from typing import Any

from ppdl.errors import PdlError, Problem
from ppdl.language import syntax
from ppdl.language.expressions import Constant, MappingOf
from ppdl.language.formula import Formula
from ppdl.language.syntax import Block, blocks_in, parts_of
from ppdl.models.money.prices import price_of
from ppdl.models.money.spending import no_price_for
from ppdl.settings import Settings

_JUDGE = re.compile(r"""llm_as_judge\(\s*(?:model\s*=\s*)?(?:["']([^"']+)["']|(\w+))\s*,""")


def refuse_unpriced(program: Block, settings: Settings) -> None:
    """A model whose name is computed is refused at its first call."""
    for model in models_in(program, settings) if settings.max_cost is not None else ():
        if isinstance(model, str) and price_of(model.strip(), settings.prices) is None:
            error = no_price_for(model)
            raise PdlError(Problem(str(error), hint=error.hint))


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
