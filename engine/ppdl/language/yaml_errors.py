"""Turns the YAML parser's complaints into the mistakes that usually cause them."""

import re
from typing import Any

import yaml

from ppdl.errors import PdlError
from ppdl.language.source import Place, Source

MAX_NESTING = 200
TOO_DEEP = f"this is nested deeper than the limit of {MAX_NESTING} levels"
_QUOTE_IT = "put the whole value in quotes, or under a | on a line of its own"


def explain(error: yaml.YAMLError, source: Source) -> PdlError:
    if isinstance(error, yaml.reader.ReaderError):
        character = chr(error.character) if isinstance(error.character, int) else str(error.character)
        place = Place(source, 1, 1, len(source.lines)).find(character)
        return place.error(f"YAML does not allow the character U+{ord(character):04X}", "delete it")
    marked: Any = error
    place = _place(marked.problem_mark, source)
    opened = _place(marked.context_mark, source) if marked.context_mark else place
    problem, context = str(marked.problem), str(marked.context or "")
    line = source.lines[place.line - 1]
    before, here = line[: place.column - 1], line[place.column - 1 : place.column]
    if "\t" in line[: len(line) - len(line.lstrip())] or here == "\t":
        tab = Place(source, place.line, line.index("\t") + 1, place.line)
        return tab.error("a tab cannot indent YAML", "use spaces")
    for number in (place.line, opened.line, max(1, place.line - 1)):
        if stray := re.search(r"(^[\s-]*|:)\u00a0", source.lines[number - 1]):
            return Place(source, number, stray.end(), number).error("a no-break space is text to YAML", "retype it")
    if line.startswith("```"):
        return Place(source, place.line, 1, place.line).error("a Markdown fence is not YAML", "delete the ``` lines")
    if "nesting depth" in problem:
        return place.error(TOO_DEEP)
    if "mapping values are not allowed" in problem:
        if before.count("${") and before.count("{") > before.count("}"):
            return place.error('": " inside an unquoted expression starts a YAML mapping', _QUOTE_IT)
        if re.fullmatch(r"\s*\w+", before):
            return place.error("this key is indented under a line that has a value", "line it up with its siblings")
        return place.error('": " inside unquoted text starts a YAML mapping', _QUOTE_IT)
    if "flow" in context and before.endswith("$"):
        return place.error("an expression inside [ ] or { } needs quotes", 'write it as "${ … }"')
    if "quoted scalar" in context and "end of stream" in problem:
        return opened.error("this quote is never closed")
    if "escape" in problem:
        return place.error("unknown escape in double quotes", "use single quotes, where a backslash is plain text")
    if "flow sequence" in context or "flow mapping" in context:
        bracket = "[" if "sequence" in context else "{"
        return opened.error(f'this "{bracket}" is not closed, or a comma is missing inside it')
    if "simple key" in context:
        return opened.error('expected "key: value" here', 'add the ":", or a "- " if this is a list item')
    if "cannot start any token" in problem:
        return place.error(f'unquoted text cannot start with "{here}"', _QUOTE_IT)
    if "block" in context:
        hint = _QUOTE_IT if before.strip(" -") else "line it up with its siblings"
        return place.error(f"this does not fit the block that starts on line {opened.line}", hint)
    return place.error(f"invalid YAML: {problem}")


def _place(mark: Any, source: Source) -> Place:
    line = min(mark.line + 1, len(source.lines))
    return Place(source, line, mark.column + 1, line)
