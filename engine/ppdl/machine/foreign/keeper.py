"""Runs an agent's command, and ends it with all that it started once our pipe closes, however we have ended.

It is a script of its own, which imports nothing of ours. Its argument is the pipe, whose first line has its orders.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time

_ADOPT_ORPHANS = 36


def main() -> None:
    if sys.platform == "win32":
        raise NotImplementedError
    pipe = os.fdopen(int(sys.argv[1]), "rb")
    orders = json.loads(pipe.readline())
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1)
    if orders["bridge"]:
        _bridge(*orders["bridge"])
    try:
        agent = subprocess.Popen(orders["command"], process_group=0)
    except OSError as error:
        print(f'cannot run "{orders["command"][0]}": {error.strerror}', file=sys.stderr)
        sys.exit(127)

    def end_when_told() -> None:
        pipe.read(1)
        with contextlib.suppress(OSError):
            os.kill(agent.pid, signal.SIGKILL)

    threading.Thread(target=end_when_told, daemon=True).start()
    status = agent.wait()
    with contextlib.suppress(OSError):
        os.killpg(agent.pid, signal.SIGKILL)
    # Those that left the group have become our children, and so do theirs in turn.
    with contextlib.suppress(ChildProcessError):
        while True:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                for child in _children():
                    with contextlib.suppress(OSError):
                        os.kill(child, signal.SIGKILL)
                time.sleep(0.002)
    os._exit(status if status >= 0 else 128 - status)


def _children() -> list[int]:
    children = []
    for name in filter(str.isdigit, os.listdir("/proc")):
        with contextlib.suppress(OSError), open(f"/proc/{name}/stat", "rb") as file:
            if int(file.read().rpartition(b")")[2].split()[1]) == os.getpid():
                children.append(int(name))
    return children


def _bridge(port: int, socket_file: str) -> None:
    """In a sandbox with no network, leads one port of its own loopback to our endpoint."""
    import socket

    if sys.platform == "win32":
        raise NotImplementedError
    listener = socket.create_server(("127.0.0.1", port))

    def pump(source: socket.socket, target: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while chunk := source.recv(2**16):
                target.sendall(chunk)
        with contextlib.suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)

    def accept() -> None:
        while True:
            inner, outer = listener.accept()[0], socket.socket(socket.AF_UNIX)
            inner.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            outer.connect(socket_file)
            for ends in ((inner, outer), (outer, inner)):
                threading.Thread(target=pump, args=ends, daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()


if __name__ == "__main__":
    main()
