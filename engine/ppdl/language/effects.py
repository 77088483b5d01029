"""Words that show that some Python, or an expression, changes things or draws random numbers."""

CHANGING_METHODS = frozenset(
    {
        *("append", "appendleft", "extend", "extendleft", "insert", "remove", "pop", "popleft", "popitem", "clear"),
        *("sort", "reverse", "rotate", "add", "discard", "update", "setdefault", "subtract", "move_to_end"),
        *("difference_update", "intersection_update", "symmetric_difference_update", "__setitem__", "__delitem__"),
        "shuffle",
    }
)
OUTWARD_NAMES = frozenset(
    {"print", "open", "input", "exit", "quit", "next", "setattr", "delattr", "getattr", "__import__", "PDL_SESSION"}
)
INERT_MODULES = frozenset(
    {
        *("ast", "cmath", "collections", "dataclasses", "decimal", "difflib", "enum", "fractions", "functools"),
        *("itertools", "json", "math", "re", "statistics", "string", "textwrap", "typing", "unicodedata"),
    }
)
"""They compute from their arguments, and do nothing else."""
DRAWING_WORDS = frozenset(
    {
        *(
            "pdl_rng",
            "random",
            "RANDOM",
            "shuf",
            "secrets",
            "urandom",
            "rvs",
            "rand",
            "randn",
            "randint",
            "multinomial",
        ),
        *("litellm", "openai", "anthropic", "ollama"),
    }
)
