"""Builds events, and reads the screen, for the app's tests."""

import asyncio
import contextlib

from ppdl.errors import Position
from ppdl.events import types as events
from ppdl.settings import Settings
from ppdl_tui.app import Workbench
from ppdl_tui.feeds import LiveFeed
from ppdl_tui.launch import Launch

HERE = Position("main.pdl", 1, 1)


def started(particles=3, algorithm="smc", text="model: m\n", program="main.pdl"):
    settings = Settings(algorithm=algorithm, particles=particles, seed=1)
    return events.RunStarted(program=program, text=text, folder=".", settings=settings, started_at=0)


def called(particle, call, step=0, label="plan"):
    return events.CallStarted(
        particle=particle, step=step, call=call, position=HERE, label=label, purpose="model", model="m"
    )


def scored(particle, score, step=0):
    return events.FactorScored(particle=particle, step=step, position=HERE, label="judge", score=score, total=score)


def finished(particle, value, answer, total=0.0, step=0):
    return events.ParticleFinished(particle=particle, step=step, value=value, answer=answer, total=total)


def screen_text(app):
    return "\n".join(strip.text for strip in app.screen._compositor.render_strips())


async def until(condition):
    async with asyncio.timeout(90):
        while not condition():
            await asyncio.sleep(0.02)


@contextlib.asynccontextmanager
async def live(program, size=(80, 24), **settings):
    """The app on a real worker."""
    feed = LiveFeed(Launch(program, Settings(**{"seed": 1, **settings})))
    try:
        async with Workbench(feed).run_test(size=size) as pilot:
            yield feed, pilot
    finally:
        feed.close()


async def final_screen(feed, pilot):
    await until(lambda: feed.state.report)
    await pilot.pause()
    return screen_text(pilot.app)
