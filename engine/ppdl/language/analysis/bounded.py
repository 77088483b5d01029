"""Whether a program is sure to keep its process answering, so that other runs can safely be in the same one.

It goes by a short list of what is known to be safe, and so says no to much that is harmless.
"""

from ppdl.language import syntax
from ppdl.language.formula import Formula
from ppdl.language.syntax import Block, blocks_in, parts_of

_BODIES = (
    *(syntax.Series, syntax.Data, syntax.Get, syntax.Content, syntax.Empty),
    *(syntax.If, syntax.Match, syntax.Factor, syntax.Model, syntax.Once),
)
_OPERATIONS = {
    *("Name", "Const", "List", "Tuple", "Dict", "Pair", "Keyword", "Getattr", "Getitem", "Slice", "Test"),
    *("CondExpr", "Compare", "Operand", "And", "Or", "Not", "Neg", "Pos", "Add", "Sub", "Div", "Concat"),
    *("|default", "|d", "|trim", "|lower", "|upper", "|length", "|count", "|first", "|last", "|string", "|float"),
    *("dict()", "float()", "strip()", "lower()", "upper()", "startswith()", "endswith()", "split()", "get()"),
    *("llm_as_judge()", "reward()", "bool_confidence()", "get_tool_calls()"),
}


def is_bounded(program: Block) -> bool:
    """It has no code, tool, loop, function or other file, and no expression that can make a huge value."""
    return all(map(_is_plain, blocks_in(program)))


def _is_plain(block: Block) -> bool:
    body = block.body
    has_tools = isinstance(body, syntax.Model) and body.agency
    repeats = block.retry is not None or block.expectations
    searches = block.volatile or block.spec or (block.parser and block.parser.name != "json")
    if not isinstance(body, _BODIES) or has_tools or repeats or searches:
        return False
    formulas = [part for part in parts_of(block) if isinstance(part, Formula)]
    return all(formula.operations <= _OPERATIONS and "__" not in formula.text for formula in formulas)
