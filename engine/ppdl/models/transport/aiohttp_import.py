"""Imports aiohttp without reading the system's certificates, which is nearly half of the time that it takes.

It reads them for two default contexts that our calls never use. Users' Python may, so each reads them when first used.
"""

import functools
import importlib
import ssl
import threading
from typing import Any

_importing = threading.Lock()


@functools.cache
def import_aiohttp() -> Any:
    with _importing:
        importer, read = threading.current_thread(), ssl.SSLContext.set_default_verify_paths

        def put_off(context: ssl.SSLContext) -> None:
            if threading.current_thread() is importer:
                _read_when_used(context)
            else:
                read(context)

        ssl.SSLContext.set_default_verify_paths = put_off  # type: ignore[method-assign, assignment]
        try:
            return importlib.import_module("aiohttp")
        finally:
            ssl.SSLContext.set_default_verify_paths = read  # type: ignore[method-assign]


def _read_when_used(context: ssl.SSLContext) -> None:
    """asyncio begins each secure connection with `wrap_bio`."""

    def wrap_bio(*arguments: Any, **options: Any) -> ssl.SSLObject:
        context.set_default_verify_paths()
        vars(context).pop("wrap_bio", None)
        return context.wrap_bio(*arguments, **options)

    vars(context)["wrap_bio"] = wrap_bio
