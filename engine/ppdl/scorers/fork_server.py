"""A Python that has started already, and forks a fresh process for each check. It never runs a model's code itself.

Its standard input is a socket. It ends when that is closed, and takes the check that is under way with it.
"""

import contextlib
import gc
import json
import os
import runpy
import select
import signal
import socket
import sys
import types
import typing

_HERE = os.path.dirname(__file__)


def _serve() -> dict[str, typing.Any]:
    """Returns only in a fork, with its job."""
    if sys.platform == "win32":
        raise NotImplementedError
    line = socket.socket(fileno=os.dup(0))
    woken, wake = os.pipe()
    os.set_blocking(wake, False)
    while True:
        signal.set_wakeup_fd(wake)
        signal.signal(signal.SIGCHLD, lambda number, frame: None)
        message, streams, _, _ = socket.recv_fds(line, 2**20, 3)
        if not message:
            os._exit(0)
        job: dict[str, typing.Any] = json.loads(message)
        if not (child := os.fork()):
            os.setsid()
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            for number, stream in enumerate(streams):
                os.dup2(stream, number)
            for stream in (*streams, woken, wake, line.detach()):
                os.close(stream)
            return job
        for stream in streams:
            os.close(stream)
        ready = select.select([woken, line.fileno()], [], [], job["seconds"])[0]
        for kill in (os.kill, os.killpg):  # it may not lead its group yet
            with contextlib.suppress(OSError):
                kill(child, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if line.fileno() in ready:
            os._exit(0)
        os.read(woken, 4096)
        line.send(json.dumps(status if ready else None).encode())


def _run_as_script(name: str) -> None:
    module = sys.modules["__main__"] = types.ModuleType("__main__")
    module.__file__, sys.argv = name, [name]
    with open(name, encoding="utf-8") as file:
        code = compile(file.read(), name, "exec")
    exec(code, vars(module))


def main() -> None:
    restrict = runpy.run_path(f"{_HERE}/restrictions.py")["restrict"]
    harness = runpy.run_path(f"{_HERE}/harness.py")["main"]
    use_unnamed_semaphores = runpy.run_path(f"{_HERE}/semaphores.py")["use_unnamed_semaphores"]
    gc.freeze()  # or a fork's first collection copies every page
    job = _serve()
    os.chdir(job["folder"])
    os.environ.clear()
    os.environ.update(job["environment"])
    limits, readable = job["restrictions"]
    restrict(limits, readable)
    if readable is not None:
        use_unnamed_semaphores()
    if job["script"]:
        _run_as_script(job["script"])
    else:
        harness()


if __name__ == "__main__":
    main()
