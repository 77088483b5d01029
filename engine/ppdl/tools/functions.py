"""A Python function as a tool. Pydantic gives its schema and checks its arguments."""

import contextlib
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import docstring_parser
import pydantic
from pydantic.json_schema import GenerateJsonSchema

from ppdl.tools.results import ToolFailure

FOLDER = "pdl_folder"
_UNNAMED = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


class _WithoutTitles(GenerateJsonSchema):
    """They only repeat the names, and would be paid for in every call."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


class PythonTool:
    """Raises ValueError if the function's parameters cannot be described."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        plain = function.func if isinstance(function, functools.partial) else function
        self.name: str = getattr(plain, "__name__", type(plain).__name__)
        try:
            self._parameters = inspect.signature(function, eval_str=True).parameters
            shown = [each for each in self._parameters.values() if each.name != FOLDER and each.kind not in _UNNAMED]
            self._checker: pydantic.TypeAdapter[Any] = pydantic.TypeAdapter(_taking(shown))
            self.schema = self._checker.json_schema(schema_generator=_WithoutTitles)
        except (pydantic.PydanticUserError, NameError, TypeError, SyntaxError) as error:
            raise ValueError(str(error).partition("\n")[0].partition(". Set `")[0]) from None
        docstring = docstring_parser.parse(inspect.getdoc(plain) or "")
        self.description = "\n\n".join(filter(None, [docstring.short_description, docstring.long_description]))
        for described in docstring.params:
            if described.description and described.arg_name in self.schema["properties"]:
                self.schema["properties"][described.arg_name].setdefault("description", described.description)

    @property
    def wants_folder(self) -> bool:
        return FOLDER in self._parameters

    def checked(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """As the types that the function names."""
        try:
            return dict(self._checker.validate_python(arguments))
        except pydantic.ValidationError as error:
            reasons = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors())
            raise ToolFailure(f"bad arguments: {'; '.join(reasons)}") from None

    def call(self, arguments: dict[str, Any], folder: str) -> Any:
        keywords = self.checked(arguments)
        if self.wants_folder:
            keywords[FOLDER] = Path(folder) if self._parameters[FOLDER].annotation is Path else folder
        by_place = [name for name, each in self._parameters.items() if each.kind is each.POSITIONAL_ONLY]
        positional = [keywords.pop(name) for name in by_place]
        return self._function(*positional, **keywords)


def python_tool(function: Callable[..., Any]) -> PythonTool:
    with contextlib.suppress(TypeError):  # it cannot be hashed
        return _remembered(function)
    return PythonTool(function)


_remembered = functools.lru_cache(maxsize=256)(PythonTool)


def _taking(parameters: list[inspect.Parameter]) -> Any:
    """A function that has just these parameters, and gives back its arguments."""

    def arguments(**given: Any) -> dict[str, Any]:
        return given

    named = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
    arguments.__signature__ = inspect.Signature(named)  # type: ignore[attr-defined]
    arguments.__annotations__ = {each.name: each.annotation for each in named if each.annotation is not each.empty}
    return arguments
