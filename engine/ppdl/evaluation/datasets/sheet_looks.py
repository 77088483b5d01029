"""How a sheet looks, which the reader of its values does not tell: formats, errors and hidden rows."""

import itertools
import posixpath
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from ppdl.evaluation.datasets.number_formats import BUILT_IN

Place = tuple[int, int]
"""A row and a column, from 0."""


@dataclass(slots=True)
class Looks:
    formats: dict[Place, str] = field(default_factory=dict)
    texts: dict[Place, str] = field(default_factory=dict)
    """LibreOffice saves each number as it is shown, too."""
    hidden_rows: set[int] = field(default_factory=set)
    failed: dict[Place, str] = field(default_factory=dict)
    """The error that a cell shows, or nothing for a formula that was saved without its result."""


def looks_of(path: Path, sheet: str) -> Looks | None:
    """None for a kind of workbook that we cannot look into."""
    try:
        with zipfile.ZipFile(path) as book:
            return _in_open_document(book, sheet) if "content.xml" in book.namelist() else _in_excel(book, sheet)
    except (zipfile.BadZipFile, ElementTree.ParseError, LookupError, ValueError, StopIteration):
        return None


def _attribute(element: ElementTree.Element, name: str, default: str = "") -> str:
    return next((value for key, value in element.attrib.items() if key.rpartition("}")[2] == name), default)


def _in_excel(book: zipfile.ZipFile, name: str) -> Looks:
    sheets = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    link = next(_attribute(sheet, "id") for sheet in sheets if sheet.get("name") == name)
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    looks, formats, row = Looks(), _formats_of_styles(book), -1
    with book.open(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")) as content:
        for _, element in ElementTree.iterparse(content):
            if not element.tag.endswith("}row"):
                continue
            row, column = int(element.get("r", row + 2)) - 1, -1
            if element.get("hidden") in ("1", "true"):
                looks.hidden_rows.add(row)
            for cell in element.iterfind("{*}c"):
                column = _column_in(cell.attrib["r"]) if "r" in cell.attrib else column + 1
                if code := formats.get(int(cell.get("s", 0))):
                    looks.formats[row, column] = code
                saved, kind = cell.findtext("{*}v", ""), cell.get("t", "n")
                if kind == "e" or (kind == "n" and not saved and cell.find("{*}f") is not None):
                    looks.failed[row, column] = saved
            element.clear()
    return looks


def _formats_of_styles(book: zipfile.ZipFile) -> dict[int, str | None]:
    if "xl/styles.xml" not in book.namelist():
        return {}
    styles = ElementTree.fromstring(book.read("xl/styles.xml"))
    own = {int(each.attrib["numFmtId"]): each.attrib["formatCode"] for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    codes = BUILT_IN | own
    return dict(enumerate(codes.get(int(each.get("numFmtId", 0))) for each in styles.iterfind("{*}cellXfs/{*}xf")))


def _column_in(reference: str) -> int:
    number = 0
    for letter in reference.rstrip("0123456789"):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _in_open_document(book: zipfile.ZipFile, name: str) -> Looks:
    tables = ElementTree.fromstring(book.read("content.xml")).iterfind(".//{*}table")
    looks, row = Looks(), 0
    for element in next(table for table in tables if _attribute(table, "name") == name).iterfind(".//{*}table-row"):
        rows = range(row, row := row + int(_attribute(element, "number-rows-repeated", "1")))
        if not "".join(element.itertext()).strip():
            continue
        if _attribute(element, "visibility", "visible") != "visible":
            looks.hidden_rows.update(rows)
        column = 0
        for cell in element:
            columns = range(column, column := column + int(_attribute(cell, "number-columns-repeated", "1")))
            text = "".join(part for line in cell.iterfind("{*}p") for part in line.itertext())
            kinds = {value for key, value in cell.attrib.items() if key.endswith("}value-type")}
            if "error" in kinds:
                looks.failed.update(dict.fromkeys(itertools.product(rows, columns), text))
            elif text and not kinds & {"string", "boolean"}:
                looks.texts.update(dict.fromkeys(itertools.product(rows, columns), text))
    return looks
