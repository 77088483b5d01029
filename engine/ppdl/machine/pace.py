"""Holds a run while it is paused, and lets it go on one factor at a time."""

import asyncio

from ppdl.events.types import PaceName


class Pace:
    def __init__(self) -> None:
        self.name: PaceName = "running"
        self._let_go = asyncio.Event()

    def change(self, name: PaceName) -> None:
        self.name = name
        if name != "paused":
            self._let_go.set()
            self._let_go = asyncio.Event()

    async def before_work(self) -> None:
        if self.name == "paused":
            await self._let_go.wait()

    async def at_factor(self) -> None:
        if self.name != "running":
            await self._let_go.wait()
