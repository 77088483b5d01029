"""The worker process: reads a launch and then commands from one pipe, and writes events to another."""

import asyncio
import contextlib
import os
import pickle
import sys
import threading
from typing import BinaryIO

from ppdl.events.log import EVENTS
from ppdl.events.types import Event
from ppdl.machine.console import Console, capture_prints
from ppdl.runs.run import Run
from ppdl_tui.launch import Launch
from ppdl_tui.worker.family import end_descendants, end_group
from ppdl_tui.worker.process import COMMANDS


def main(command_pipe: int, event_pipe: int) -> None:
    for pipe in (command_pipe, event_pipe):
        os.set_inheritable(pipe, False)
    commands = os.fdopen(command_pipe, "rb")
    launch: Launch = pickle.load(commands)
    with capture_prints():
        asyncio.run(_work(launch, commands, os.fdopen(event_pipe, "wb")))
    end_descendants(os.getpid())


async def _work(launch: Launch, commands: BinaryIO, events: BinaryIO) -> None:
    def forward(event: Event) -> None:
        try:
            events.write(f"{EVENTS.encode(event)}\n".encode())
            events.flush()
        except OSError:
            _leave()

    console = Console(write=lambda stream, text: None, read=None)
    run = Run(launch.program, launch.settings, listeners=[forward], console=console)
    threading.Thread(target=_obey, args=(commands, run, asyncio.get_running_loop()), daemon=True).start()
    await run.execute()


def _obey(commands: BinaryIO, run: Run, loop: asyncio.AbstractEventLoop) -> None:
    """In a thread, so that the app's end is noticed even while an expression holds the loop."""
    for line in commands:
        with contextlib.suppress(RuntimeError):  # The run is over and its loop is closed.
            loop.call_soon_threadsafe(run.send, COMMANDS.decode(line))
    _leave()


def _leave() -> None:
    end_descendants(os.getpid())
    end_group(os.getpid())
    os._exit(1)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
