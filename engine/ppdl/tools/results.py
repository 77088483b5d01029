"""What a tool gives back to the model."""

from typing import Any, NamedTuple

from ppdl.basics.images import is_image, label_of
from ppdl.basics.values import as_text


class ToolFailure(Exception):
    """The call went wrong in a way that the model may be able to mend. The text is for it to read."""


class TimedOut(ToolFailure):
    """The tool may have had its effect all the same."""


class Result(NamedTuple):
    text: str
    images: tuple[dict[str, Any], ...] = ()


def result_of(value: Any) -> Result:
    if isinstance(value, Result):
        return value
    parts = value if isinstance(value, list | tuple) else [value]
    if images := tuple(filter(is_image, parts)):
        return Result("\n".join(label_of(part) if is_image(part) else as_text(part) for part in parts), images)
    return Result(as_text(_without_models(value)))


def _without_models(value: Any) -> Any:
    """Those of Pydantic would be written as their `repr`."""
    if isinstance(value, list | tuple):
        return [_without_models(item) for item in value]
    if isinstance(value, dict):
        return {key: _without_models(item) for key, item in value.items()}
    return value.model_dump(mode="json") if hasattr(type(value), "model_dump") else value


def cut_to(text: str, length: int) -> str:
    """Both ends are kept, since a test runner has its summary last."""
    if len(text) <= length:
        return text
    head, tail = text[: (length + 1) // 2], text[len(text) - length // 2 :]
    return f"{head}\n[… {len(text) - length:,} of {len(text):,} characters were cut here …]\n{tail}"
