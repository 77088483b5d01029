"""Running a program over many rows from Python."""

import asyncio
import contextlib
import json
import os
import threading
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from ppdl.basics.files import replace_file
from ppdl.basics.values import portable
from ppdl.evaluation.batches.batch import Batch
from ppdl.evaluation.batches.output import write_output
from ppdl.evaluation.batches.planning import batch_plan, folder_beside
from ppdl.evaluation.batches.report import BatchReport, report_on
from ppdl.evaluation.batches.stored import StoredBatch
from ppdl.evaluation.calibrating import calibrated
from ppdl.evaluation.datasets.writing import refuse_unknown_format
from ppdl.runs.defaults import settings_for

File = str | os.PathLike[str]
Rows = File | Iterable[Mapping[str, Any]]
_POLL_SECONDS = 0.05


async def batch_async(program: File, rows: Rows, out: File, **options: Any) -> BatchReport:
    """Runs a batch on the caller's event loop. It takes the same arguments as `batch`."""
    driver = await asyncio.to_thread(_prepared, Path(program), rows, Path(out), **options)
    await driver.execute()
    return await asyncio.to_thread(_concluded, Path(out))


def batch(program: File, rows: Rows, out: File, **options: Any) -> BatchReport:
    """Runs a program on every row, and writes the results to `out`. Called again, it carries on.

    `rows` is a data set's file, or mappings. `options` are `limit`, `rename`, `columns`, `retry_failed`, `cluster`
    and those of `Settings`. Raises PdlError, before anything is paid for, if the program or the rows are wrong.
    Ctrl-C writes what has finished.
    """
    driver = _prepared(Path(program), rows, Path(out), **options)
    stop, ended = threading.Event(), Future[None]()

    def work() -> None:
        try:
            ended.set_result(asyncio.run(_until_stopped(driver, stop)))
        except BaseException as error:
            ended.set_exception(error)

    thread = threading.Thread(target=work, name="ppdl-batch", daemon=True)
    thread.start()
    with contextlib.suppress(KeyboardInterrupt):
        while not ended.done():  # in short waits, since a Ctrl-C that lands on another thread does not end one
            stop.wait(_POLL_SECONDS)
    stop.set()
    thread.join()
    ended.result()
    return _concluded(Path(out))


async def _until_stopped(driver: Batch, stop: threading.Event) -> None:
    task = asyncio.create_task(driver.execute())
    while not task.done() and not stop.is_set():
        await asyncio.wait([task], timeout=_POLL_SECONDS)
    task.cancel()
    with contextlib.suppress(asyncio.CancelledError):
        await task


def _prepared(
    program: Path,
    rows: Rows,
    out: Path,
    limit: int | None = None,
    rename: Mapping[str, str] | None = None,
    columns: Sequence[str] = (),
    retry_failed: bool = False,
    cluster: str | None = None,
    **chosen: Any,
) -> Batch:
    settings = calibrated(program, settings_for(program, chosen))
    dataset = Path(rows) if isinstance(rows, str | os.PathLike) else _kept(rows, out)
    options = {"limit": limit, "retry_failed": retry_failed, "cluster": cluster, "columns": tuple(columns)}
    return Batch(batch_plan(program, dataset, out, settings, renames=dict(rename or {}), **options))


def _kept(rows: Iterable[Mapping[str, Any]], out: Path) -> Path:
    """They are read more than once, and need not all be in memory."""
    refuse_unknown_format(out)
    (folder := folder_beside(out)).mkdir(parents=True, exist_ok=True)
    replace_file(folder / ".given-rows.jsonl", (json.dumps(portable(row)) + "\n" for row in rows))
    return folder / ".given-rows.jsonl"


def _concluded(out: Path) -> BatchReport:
    stored = StoredBatch.read(folder_beside(out))
    return report_on(stored, out, write_output(stored, out))
