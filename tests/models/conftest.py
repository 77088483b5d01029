import pytest

from ppdl.errors import Position
from ppdl.events.bus import Bus
from ppdl.models.gateway import Gateway
from ppdl.models.judge.scoring import judge
from ppdl.models.request import Origin, Request


class Caller:
    """A gateway, and the events that it has sent."""

    def __init__(self, listening=True, seed=1, workers=8, **options):
        self.events = []
        self.bus = Bus([self.events.append] if listening else [])
        self.gateway = Gateway(self.bus, seed=seed, workers=workers, **options)

    def ask(self, *contents, model="openai/test", particle=0, schema=None, **parameters):
        request = Request(model, tuple({"role": "user", "content": text} for text in contents), parameters, schema)
        return self.gateway.ask(request, Origin(particle, 0, Position("main.pdl")))

    def judge(self, model="openai/test", **parameters):
        request = Request(model, ({"role": "user", "content": "Is it?"},), parameters, purpose="judge")
        return judge(self.gateway, request, Origin(0, 0, Position("main.pdl")))

    def seen(self, kind):
        return [event for event in self.events if isinstance(event, kind)]


@pytest.fixture
async def connect(monkeypatch):
    monkeypatch.setattr("ppdl.models.gateway.FIRST_BACKOFF", 0.001)
    callers = []

    def connect(**options):
        callers.append(Caller(**options))
        return callers[-1]

    yield connect
    for caller in callers:
        await caller.gateway.aclose()


@pytest.fixture(params=["direct", "litellm"])
def both_transports(request, monkeypatch):
    if request.param == "litellm":
        monkeypatch.setattr("ppdl.models.transport.client.endpoint_for", lambda request, parameters: None)
