"""Runs a model's queries on an SQLite database, which they can only read, and only for a short time."""

import contextlib
import hashlib
import re
import sqlite3
import time
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path
from typing import Any

from ppdl.scorers import last_block

SECONDS = 5
MOST_ROWS = 200_000
LONGEST_VALUE = 10**6
MOST_COLUMNS_PERMUTED = 6
READING = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION, sqlite3.SQLITE_RECURSIVE}
SAMPLE_SHOP = """
CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT, town TEXT);
CREATE TABLE orders (id INTEGER PRIMARY KEY, customer INTEGER REFERENCES customers, total REAL, status TEXT);
INSERT INTO customers VALUES (1, 'Harbour Cafe', 'Leith'), (2, 'Mill Bakery', 'Perth'), (3, 'Pier Kiosk', 'Leith');
INSERT INTO orders VALUES (1, 1, 40, 'paid'), (2, 1, 35, 'paid'), (3, 2, 60, 'paid'), (4, 1, 12, 'open');
"""

Rows = list[tuple[Any, ...]]


def schema_of(database: str | None) -> str:
    with opened(database) as connection:
        return "\n".join(text for (text,) in connection.execute("SELECT sql FROM sqlite_master WHERE sql NOT NULL"))


def try_query(reply: str, database: str | None) -> dict[str, Any]:
    """`rows` is a digest, which is equal for queries that give the same rows."""
    query = (last_block(reply) or reply).strip()
    try:
        rows = rows_of(query, database)
    except (sqlite3.Error, ValueError) as error:
        return {"query": query, "error": str(error), "count": 0, "rows": None}
    # A query may give its columns in any order, so they are sorted by what they hold.
    columns = sorted(zip(*rows, strict=True), key=lambda column: sorted(map(repr, column)))
    lines = list(map(repr, zip(*columns, strict=True)))
    text = "\n".join(lines if is_ordered(query) else sorted(lines))
    return {"query": query, "error": "", "count": len(rows), "rows": hashlib.sha256(text.encode()).hexdigest()}


def is_right(answer: str, expected: str, row: dict[str, Any]) -> bool:
    """A grader. The columns may come in any order, and so may the rows unless the expected query orders them."""
    database = row.get("database") or row.get("db_id")
    wanted = rows_of(expected, database)
    try:
        found = rows_of(answer, database)
    except (sqlite3.Error, ValueError):
        return False
    if not wanted or len(found) != len(wanted) or len(found[0]) != len(wanted[0]):
        return found == wanted
    arrange, places = list if is_ordered(expected) else sorted, range(len(wanted[0]))
    target = arrange(map(repr, wanted))
    orders = permutations(places) if len(places) <= MOST_COLUMNS_PERMUTED else [places]
    return any(arrange(repr(tuple(each[place] for place in order)) for each in found) == target for order in orders)


def rows_of(query: str, database: str | None) -> Rows:
    with opened(database) as connection:
        # A file that is open for reading would still let a query attach or create another.
        connection.set_authorizer(lambda action, *_: sqlite3.SQLITE_OK if action in READING else sqlite3.SQLITE_DENY)
        connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, LONGEST_VALUE)
        deadline = time.monotonic() + SECONDS
        connection.set_progress_handler(lambda: time.monotonic() > deadline, 1000)
        try:
            cursor = connection.execute(query)
            rows = cursor.fetchmany(MOST_ROWS + 1)
        except sqlite3.OperationalError:
            if time.monotonic() > deadline:
                raise ValueError(f"the query took more than {SECONDS} seconds") from None
            raise
    if cursor.description is None:
        raise ValueError("there is no query in the reply")
    if len(rows) > MOST_ROWS:
        raise ValueError(f"the query gives more than {MOST_ROWS:,} rows")
    return [tuple(map(plain, row)) for row in rows]


def plain(value: Any) -> Any:
    """Sums of the same numbers in another order differ in their last digits."""
    if not isinstance(value, float):
        return value
    return int(value) if value.is_integer() else float(f"{value:.12g}")


def is_ordered(query: str) -> bool:
    return bool(re.search(r"\border\s+by\b", query, re.IGNORECASE))


@contextlib.contextmanager
def opened(database: str | None) -> Iterator[sqlite3.Connection]:
    """With no name, a small shop that is made up for this example."""
    address = f"{file_of(database).resolve().as_uri()}?mode=ro" if database else ":memory:"
    with contextlib.closing(sqlite3.connect(address, uri=True)) as connection:
        connection.text_factory = lambda text: text.decode(errors="replace")
        if not database:
            connection.executescript(SAMPLE_SHOP)
        yield connection


def file_of(database: str) -> Path:
    """A file's path, or a name that is looked for as Spider lays its files out under the working folder."""
    for path in (database, f"databases/{database}.sqlite", f"database/{database}/{database}.sqlite"):
        if Path(path).is_file():
            return Path(path)
    raise FileNotFoundError(f'there is no database "{database}" in the working folder, nor under databases/ there')
