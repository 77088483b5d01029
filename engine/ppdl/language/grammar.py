"""The fields of every block. The reader, the checker and the JSON Schema all work from these tables."""

from dataclasses import dataclass, field
from typing import Literal

from ppdl.language.parsers.readers import READERS, REGEX_MODES

Shape = Literal[
    "block", "blocks", "named blocks", "object", "expression", "expressions", "named expressions", "text", "flag",
    "type", "named types", "parser", "contribute", "retry", "join", "cases", "expectations", "aggregator",
    "pattern", "patterns", "named patterns", "tools", "texts", "anything",
]  # fmt: skip


@dataclass(frozen=True, slots=True)
class Field:
    shape: Shape
    doc: str
    required: bool = False
    choices: tuple[str, ...] = ()

    @property
    def may_be_empty(self) -> bool:
        return not (self.required and self.shape in ("text", "cases"))


@dataclass(frozen=True, slots=True)
class Form:
    """A kind of mapping, and the fields that it may have."""

    name: str
    fields: dict[str, Field] = field(default_factory=dict)


COMMON = {
    "description": Field("text", "A comment. A function's goes into its signature."),
    "defs": Field("named blocks", "Definitions, made in order before the block runs."),
    "role": Field("text", "The role of the messages made inside."),
    "context": Field("text", "Whether children see each other's messages.", choices=("independent", "dependent")),
    "parser": Field("parser", "Turns the block's text into a value.", choices=tuple(READERS)),
    "spec": Field("type", "The type that the result must have, or an expression or a file that gives it."),
    "expectations": Field("expectations", "Criteria that score the result."),
    "retry": Field("retry", "How often to try again after a failure."),
    "trace_error_on_retry": Field("anything", "Whether a failure joins the context of the next try."),
    "fallback": Field("block", "Runs when the block fails."),
    "once": Field("flag", "Runs it once for the whole run, and gives every particle that value."),
    "volatile": Field("texts", "Regular expressions for text that differs from run to run, and must not bar reuse."),
    "def": Field("text", "Names the result."),
    "contribute": Field("contribute", "Where the value goes. The default is [result, context]."),
    "kind": Field("text", "Ignored."),
}
_JOIN = Field("join", "How the results are put together.")
_LOOP = {
    "for": Field("named expressions", "Lists of equal length, walked together."),
    "index": Field("text", "Names the iteration's number, from 0."),
    "maxIterations": Field("expression", "The most iterations to run."),
    "join": _JOIN,
}
_DRAWS = Field("flag", "Whether it draws a sample, so that particles are resampled before it.")
_DEFERRED = Field("flag", "Records the action, to be carried out only for the winner and when asked.")
LANGUAGES = ("python", "command", "jinja", "pdl", "ipython")
TARGETS = ("result", "context", "stdout", "stderr")


def _block(keyword: str, shape: Shape, doc: str, others: dict[str, Field] | None = None) -> tuple[str, Form]:
    return keyword, Form(f'a "{keyword}" block', {keyword: Field(shape, doc, True), **(others or {}), **COMMON})


# "call" stands before "args", which is also one of its fields.
BLOCKS = dict(
    [
        _block("text", "blocks", "The children's results, joined as text."),
        _block("lastOf", "blocks", "The last child's result."),
        _block("array", "blocks", "The children's results, as a list."),
        _block("object", "object", "A mapping of blocks, or the union of a list of them."),
        _block("sequence", "blocks", "The children's results, joined.", {"join": _JOIN}),
        _block("data", "expression", "A YAML value.", {"raw": Field("flag", "Evaluates no expression.")}),
        _block("get", "text", "A variable's value."),
        _block(
            "model",
            "expression",
            "Calls the model with this LiteLLM name.",
            {
                "input": Field("block", "What to send. The default is the context."),
                "parameters": Field("expression", "Parameters for the provider."),
                "continue": Field("flag", "Goes on with the assistant's last message, and gives the new piece."),
                "modelResponse": Field("text", "Names the whole response."),
                "structuredDecoding": Field("flag", "Whether a JSON parser with a spec asks for structured output."),
                "platform": Field("text", "Whose name for the model this is.", choices=("litellm", "openai")),
                "tools": Field("tools", "What the model may call, until it answers in words."),
                "maxTurns": Field("expression", "The most calls of the model, with tools. The default is 20."),
                "between": Field("block", "Runs after each turn's tool results, and before the next call."),
            },
        ),
        _block(
            "code",
            "block",
            "Runs code.",
            {
                "lang": Field("text", "The code's language. The default is python.", choices=LANGUAGES),
                "scope": Field("expression", "Replaces the variables that the code sees."),
                "parameters": Field("expression", "Options for Jinja."),
                "pure": Field("flag", "States that this Python changes nothing, so it may run early or not at all."),
                "draws": _DRAWS,
                "deferred": _DEFERRED,
            },
        ),
        _block("call", "expression", "Calls a function.", {"args": Field("expression", "Arguments, by name.")}),
        _block(
            "args",
            "expressions",
            "Runs a command, without a shell.",
            {"lang": Field("text", "Always command.", choices=("command",)), "draws": _DRAWS, "deferred": _DEFERRED},
        ),
        _block(
            "agent",
            "expression",
            "Runs a command that calls its model through us, and gives its output.",
            {
                "input": Field("block", "Its standard input."),
                "between": Field("block", "Runs when the agent sends its next request."),
            },
        ),
        _block("check", "expression", "Rules the particle out unless this shell command succeeds in its folder."),
        _block(
            "content",
            "block",
            "One message.",
            {
                "name": Field("expression", "The name of the speaker or tool."),
                "tool_call_id": Field("expression", "The tool call that this answers."),
                "tool_calls": Field("expression", "The tool calls that the message makes."),
            },
        ),
        _block(
            "read",
            "expression",
            "A file's text or, with no file, what the user types.",
            {"message": Field("expression", "The prompt."), "multiline": Field("flag", "Reads to the end of input.")},
        ),
        _block("include", "text", "Runs a file in this scope."),
        _block("import", "text", "A file's definitions, as an object."),
        _block(
            "function",
            "named types",
            "Defines a function with these parameters.",
            {"return": Field("block", "The function's body.", True)},
        ),
        _block(
            "if",
            "expression",
            "Chooses a branch.",
            {"then": Field("block", "Runs if it holds.", True), "else": Field("block", "Runs if not.")},
        ),
        _block("match", "expression", "Runs the first case that fits.", {"with": Field("cases", "The cases.", True)}),
        _block(
            "repeat",
            "block",
            "A loop.",
            {
                **_LOOP,
                "while": Field("expression", "Tested before each iteration."),
                "until": Field("expression", "Tested after each iteration."),
            },
        ),
        _block(
            "map",
            "block",
            "Independent iterations that run together.",
            {**_LOOP, "maxWorkers": Field("expression", "The most iterations to run at once.")},
        ),
        _block("aggregator", "aggregator", "A target for contribute."),
        _block(
            "factor",
            "expression",
            "Adds a number to the particle's log score.",
            {
                "resample": Field("flag", "Whether particles may be resampled here."),
                "note": Field("expression", "What the workbench shows beside the score."),
            },
        ),
    ]
)
EMPTY = Form("a block", COMMON)

JOIN = Form(
    '"join"',
    {
        "as": Field("text", "The result's form.", choices=("text", "array", "object", "lastOf", "reduce")),
        "with": Field("text", "The separator between texts."),
        "reduce": Field("expression", "A function that combines two results."),
    },
)
REGEX = Form(
    "a regex parser",
    {
        "regex": Field("text", "A Python regular expression.", True),
        "mode": Field("text", "How it is applied. The default is fullmatch.", choices=REGEX_MODES),
        "spec": Field("type", "The named groups to keep."),
        "description": COMMON["description"],
    },
)
RETRY = Form(
    '"retry"',
    {
        "tries": Field("expression", "Further tries; -1 for no end."),
        "delay": Field("expression", "Seconds before the first of them."),
        "backoff": Field("expression", "Multiplies the delay each time."),
        "max_delay": Field("expression", "The longest delay."),
        "jitter": Field("expression", "Seconds added to each delay, or a [least, most] range."),
        "exceptions": Field("expression", "The names of the only exceptions to retry."),
    },
)
CASE = Form(
    "a case",
    {
        "case": Field("pattern", "The pattern. Without one, the case fits everything."),
        "if": Field("expression", "A further condition."),
        "then": Field("block", "Runs if the case fits.", True),
    },
)
PATTERN = Form(
    "a pattern",
    {
        "anyOf": Field("patterns", "Fits if one of these does."),
        "array": Field("patterns", "Fits a list of the same length."),
        "object": Field("named patterns", "Fits a mapping that has these keys."),
        "any": Field("anything", "Fits everything."),
        "def": Field("text", "Names the value."),
    },
)
EXPECTATION = Form(
    "an expectation",
    {
        "expect": Field("expression", "What the result should be like.", True),
        "feedback": Field("expression", "A function that scores the result."),
    },
)
FILE = Form(
    "a file aggregator",
    {
        "file": Field("expression", "The file's path.", True),
        "mode": Field("expression", "How it is opened. The default is w."),
        "encoding": Field("expression", "The default is utf-8."),
        "prefix": Field("expression", "Written before each value."),
        "suffix": Field("expression", "Written after each value. The default is a line break."),
        "flush": Field("expression", "Whether each value is written out at once."),
    },
)
_OF_TOOLS = {
    "timeout": Field("expression", "The seconds that a call may take. The default is 120."),
    "maxLength": Field("expression", "The characters of a result that the model is given. The default is 20,000."),
}
TOOL = Form(
    "a tool",
    {
        "tool": Field("expression", "FILE.py:FUNCTION, or a function.", True),
        "deferred": Field("expression", _DEFERRED.doc),
        **_OF_TOOLS,
    },
)
MCP = Form(
    "an MCP server",
    {
        "mcp": Field("expression", "Its command as a list, or its URL.", True),
        "only": Field("expression", "The names of the only tools to offer."),
        "deferred": Field("expression", "The names of the tools to defer, or true for all."),
        "env": Field("expression", "Environment variables for its command."),
        "headers": Field("expression", "HTTP headers for its URL."),
        **_OF_TOOLS,
    },
)
CONTRIBUTION = Form("a contribution", {"value": Field("expression", "Goes there in the result's stead.", True)})
