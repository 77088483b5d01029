"""Imports LiteLLM, which takes seconds, and keeps it quiet and off the network."""

import asyncio
import concurrent.futures
import contextlib
import functools
import importlib
import logging
import os
import threading
import warnings
from collections.abc import Iterator
from typing import Any


@functools.cache
def import_litellm() -> Any:
    for name in ("LiteLLM", "LiteLLM Router", "LiteLLM Proxy"):
        logging.getLogger(name).disabled = True
    with _from_its_own_list("LITELLM_LOCAL_MODEL_COST_MAP"):
        litellm: Any = importlib.import_module("litellm")
    with _from_its_own_list("LITELLM_LOCAL_ANTHROPIC_BETA_HEADERS"), contextlib.suppress(ImportError, AttributeError):
        importlib.import_module("litellm.anthropic_beta_headers_manager").reload_beta_headers_config()
    warnings.filterwarnings("ignore", module=r"litellm(\.|$)")
    # Pydantic warns in its own name about LiteLLM's types.
    warnings.filterwarnings("ignore", message="Pydantic serializer warnings|Item .* is using the `ReadOnly` qualifier")
    litellm.suppress_debug_info = True
    litellm.disable_hf_tokenizer_download = True
    litellm.disable_streaming_logging = True
    litellm.REPEATED_STREAMING_CHUNK_LIMIT = 10**9  # a reply that repeats itself is no error when it comes whole
    return litellm


@contextlib.contextmanager
def _from_its_own_list(variable: str) -> Iterator[None]:
    """Or it downloads one. Only the environment can say so, and the commands of a program are not to inherit that."""
    if variable in os.environ:
        yield
        return
    os.environ[variable] = "True"
    os.unsetenv(variable)  # Python still sees it, and new processes do not
    try:
        yield
    finally:
        os.environ.pop(variable, None)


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
