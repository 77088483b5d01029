import asyncio
from pathlib import Path

from ppdl_tui.app import Workbench
from ppdl_tui.runs.launch import launch_of
from ppdl_tui.screens.serving import ServingScreen
from ppdl_tui.serving.policy import Policy
from ppdl_tui.serving.server import Server
from tests.app.driving import see
from tests.serving import conftest

PROGRAM = """
- model: scripted/m.yaml
  input: ${ question }
  def: reply
- code: |
    import os, time
    while not os.path.exists("go"):
        time.sleep(0.01)
    result = reply
"""


async def test_requests_are_listed_as_they_come_and_one_opens_live(write):
    write("rules: [{replies: ['[b]pong']}]", "m.yaml")
    told, policy = [], Policy(port=0, logs=Path("logs"), is_watched=True)
    launch = launch_of(write(PROGRAM), particles=2, prices={"scripted/m.yaml": [0, 1000]})
    server = Server([launch], policy, lambda *news: told.append(news), lambda record: None)
    try:
        client = object.__new__(conftest.Server)
        client.port = int(server.address.result(60).rpartition(":")[2])
        async with Workbench(first=ServingScreen(server, told)).run_test(size=(80, 24)) as pilot:
            await see(pilot, "none has come yet", f":{client.port}/v1")
            asked = client.ask_later("main", "ping")
            await see(pilot, "ping", "● running")
            await asyncio.to_thread(conftest.wait_for, lambda: any(Path("logs").iterdir()))
            await pilot.press("enter")
            assert "✓ finished" not in await see(pilot, "pong", "SMC")
            Path("go").touch()
            await see(pilot, "✓ finished")
            await pilot.press("escape")
            await see(pilot, "[b]pong", "100 %", "$0.00", "scripted model", "1 request ended")
            assert asked.result().said == "[b]pong"
            write("modl: x")
            await see(pilot, "The last good save is served")
    finally:
        Path("go").touch()
        server.drain()
        assert server.wait(60)
