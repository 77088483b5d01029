"""The `model` block: it starts its call and gives a future at once, unless it has tools."""

from functools import partial
from typing import Any

from ppdl.language.syntax import Block, Model
from ppdl.machine.agents.turns import begin_turns
from ppdl.machine.blocks.aside import aside
from ppdl.machine.model_calls import call_model
from ppdl.machine.stepper import runs
from ppdl.machine.strand import Strand


@runs(Model)
async def model(strand: Strand, block: Block, body: Model) -> Any:
    if body.input is None:
        return await _with_prompt(block, body, strand, strand.context)
    return aside(strand, block, body.input, partial(_with_input, block, body))


async def _with_input(block: Block, body: Model, strand: Strand, value: Any) -> Any:
    return await _with_prompt(block, body, strand, strand.runtime.copy(value))


async def _with_prompt(block: Block, body: Model, strand: Strand, prompt: Any) -> Any:
    if body.agency:
        return await begin_turns(strand, block, body, body.agency, prompt)
    return await call_model(strand, block, body, prompt)
