"""Imports LiteLLM, which takes seconds, and keeps it quiet and off the network."""

import asyncio
import concurrent.futures
import functools
import importlib
import logging
import os
import threading
import warnings
from typing import Any


@functools.cache
def import_litellm() -> Any:
    os.environ.setdefault("LITELLM_LOCAL_MODEL_COST_MAP", "True")
    for name in ("LiteLLM", "LiteLLM Router", "LiteLLM Proxy"):
        logging.getLogger(name).disabled = True
    litellm: Any = importlib.import_module("litellm")
    warnings.filterwarnings("ignore", module=r"litellm(\.|$)")
    # Pydantic warns in its own name about LiteLLM's types.
    warnings.filterwarnings("ignore", message="Pydantic serializer warnings|Item .* is using the `ReadOnly` qualifier")
    litellm.suppress_debug_info = True
    litellm.disable_hf_tokenizer_download = True
    litellm.disable_streaming_logging = True
    litellm.REPEATED_STREAMING_CHUNK_LIMIT = 10**9  # a reply that repeats itself is no error when it comes whole
    return litellm


def loaded_litellm() -> Any:
    """None unless it has been imported."""
    return import_litellm() if import_litellm.cache_info().currsize else None


async def load_litellm() -> Any:
    loading = start_import()
    return loading.result() if loading.done() else await asyncio.wrap_future(loading)


@functools.cache
def start_import() -> concurrent.futures.Future[Any]:
    loading: concurrent.futures.Future[Any] = concurrent.futures.Future()
    # A running future cannot be cancelled, so one call that gives up does not fail the others.
    loading.set_running_or_notify_cancel()

    def load() -> None:
        try:
            loading.set_result(import_litellm())
        except Exception as error:
            loading.set_exception(error)

    # Not the loop's executor: a run that is stopped would wait for it.
    threading.Thread(target=load, name="import LiteLLM", daemon=True).start()
    return loading
