"""The server's process: it reads its settings, writes its address, and lives only as long as its parent."""

import ctypes
import json
import os
import signal
import sys
import threading
import time
from typing import Any

_SET_PARENT_DEATH_SIGNAL = 1


def main() -> None:
    settings = json.loads(sys.stdin.readline())
    if sys.platform == "linux":
        # Loading holds the interpreter, so until it is over only the kernel can end us.
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    threading.Thread(target=_leave_when_input_ends, daemon=True).start()
    server = _start(settings)
    print(server.listening_address, file=answers, flush=True)
    # A fork in a user's code may keep the input open. Windows has no forks, and starts Python through a launcher.
    while sys.platform == "win32" or os.getppid() == settings["parent"]:
        time.sleep(0.2)
    os._exit(0)


def _leave_when_input_ends() -> None:
    os.read(0, 1)
    os._exit(0)


def _start(settings: dict[str, Any]) -> Any:
    import xllamacpp

    wanted = xllamacpp.CommonParams()
    wanted.model.path, wanted.api_keys, wanted.hostnames = settings["file"], [settings["key"]], ["127.0.0.1"]
    wanted.cpuparams.n_threads = wanted.cpuparams_batch.n_threads = settings["threads"]
    # All calls draw on one context, so a long conversation fits and copies share their prefix.
    wanted.n_parallel, wanted.n_ctx, wanted.kv_unified = settings["slots"], settings["context"], True
    wanted.cache_ram_mib = 0
    # Or it would continue an assistant's message without being asked to.
    wanted.prefill_assistant = False
    wanted.ui, wanted.slot_save_path = False, os.path.join(settings["folder"], "")
    wanted.verbosity = 1  # errors only
    return xllamacpp.Server(wanted)


if __name__ == "__main__":
    main()
