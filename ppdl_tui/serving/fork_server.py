"""A process that has imported the engine, forks the server's workers, and clears up after each of them.

It has no thread, and runs no code of the user's. Its arguments are the socket of its orders, and a folder of its own.
"""

import contextlib
import gc
import importlib
import os
import pkgutil
import select
import shutil
import signal
import socket
import struct
import sys
from pathlib import Path
from typing import NoReturn

from ppdl_tui.system.interrupts import Interrupts
from ppdl_tui.system.processes import (
    adopt_orphans,
    collect_garbage_seldom,
    descendants,
    die_with_parent,
    end_all,
    end_group,
)
from ppdl_tui.worker import messages

ORDER = struct.Struct("cI")
FORK, IMPORT_LITELLM = b"f", b"l"
"""A fork's order has the number of its folder, and comes with its socket."""
_PACKAGES = ("ppdl.inference", "ppdl.language", "ppdl.machine", "ppdl.models")
_LATE_IMPORTS = ("aiohttp", "ctypes", "psutil", "urllib.request", "encodings.idna", "ppdl_tui.serving.work")
_SCRIPTS = ("ppdl.machine.foreign.keeper", "ppdl.models.local.serve")


class _ForkServer:
    def __init__(self, orders: socket.socket, root: Path) -> None:
        self._orders, self._root = orders, root
        self._workers: dict[int, tuple[int, Path]] = {}
        """By its process: its socket and its folder."""
        self._deaths, self._alarm = socket.socketpair()

    def serve(self) -> None:
        """Until the server has gone, however that was."""
        if sys.platform == "win32":
            raise NotImplementedError
        self._alarm.setblocking(False)
        signal.signal(signal.SIGCHLD, lambda number, frame: None)
        signal.set_wakeup_fd(self._alarm.fileno(), warn_on_full_buffer=False)
        while True:
            ready = select.select([self._orders, self._deaths], [], [])[0]
            if self._deaths in ready:
                self._deaths.recv(4096)
                self._bury()
            if self._orders in ready and not self._obey():
                break
        end_all(descendants(os.getpid()))
        shutil.rmtree(self._root, ignore_errors=True)

    def _obey(self) -> bool:
        if sys.platform == "win32":
            raise NotImplementedError
        order, descriptors, _, _ = socket.recv_fds(self._orders, ORDER.size, 1)
        if not order:
            return False
        kind, number = ORDER.unpack(order)
        if kind == IMPORT_LITELLM:
            _import_litellm()
            return True
        folder = self._root / str(number)
        try:
            pid = os.fork()
        except OSError:
            os.close(descriptors[0])
            return True
        if not pid:
            self._become_worker(descriptors[0], folder)
        self._workers[pid] = descriptors[0], folder
        return True

    def _become_worker(self, own: int, folder: Path) -> NoReturn:
        from ppdl_tui.serving.work import work

        if sys.platform == "win32":
            raise NotImplementedError
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        for inherited in (self._orders, self._deaths, self._alarm):
            inherited.close()
        for descriptor, _ in self._workers.values():
            os.close(descriptor)
        os.setpgid(0, 0)
        os.set_inheritable(own, False)
        adopt_orphans()
        die_with_parent(at_once=False)
        work(os.fdopen(own, "rb"), os.fdopen(os.dup(own), "wb"), folder)

    def _bury(self) -> None:
        """A worker's socket closes only once nothing of it is left."""
        if sys.platform == "win32":
            raise NotImplementedError
        dead = {}
        with contextlib.suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                dead[ended[0]] = os.waitstatus_to_exitcode(ended[1])
        if dead.keys() & self._workers.keys():
            self._end_orphans()
        for pid in dead.keys() & self._workers.keys():
            descriptor, folder = self._workers.pop(pid)
            end_group(pid)
            shutil.rmtree(folder, ignore_errors=True)
            with socket.socket(fileno=descriptor) as to_server, contextlib.suppress(OSError):
                line = messages.NOTICE_MARK + messages.NOTICES.encode(messages.Exited(dead[pid])).encode()
                to_server.send(b"\n" + line + b"\n", socket.MSG_DONTWAIT)  # it may have died in the middle of a line

    def _end_orphans(self) -> None:
        """Those of a worker that crashed have become our children, and so do theirs in turn."""
        import psutil

        for child in psutil.Process().children():
            if child.pid not in self._workers:
                end_all([child, *descendants(child.pid)])


def _import_engine() -> None:
    """What a worker imported for itself, each of a hundred would."""
    from ppdl.models.money.prices import price_of

    for package in _PACKAGES:
        for module in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
            if module.name not in _SCRIPTS:
                importlib.import_module(module.name)
    for name in _LATE_IMPORTS:
        importlib.import_module(name)
    price_of("", {})  # reads the list
    gc.freeze()  # or a worker's collector would touch, and so copy, every page


def _import_litellm() -> None:
    from ppdl.models.transport.litellm_import import import_litellm

    with contextlib.suppress(Exception):  # a call that needs it says what is wrong
        import_litellm()
    gc.freeze()


def main() -> None:
    collect_garbage_seldom()
    # A service manager signals every process, and running requests are to finish.
    Interrupts(has_terminal=False)
    adopt_orphans()
    _import_engine()
    _ForkServer(socket.socket(fileno=int(sys.argv[1])), Path(sys.argv[2])).serve()


if __name__ == "__main__":
    main()
