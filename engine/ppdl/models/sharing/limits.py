"""How many calls one request may serve, by what is known of a service and what it has done in this run."""

import re
from urllib.parse import urlsplit

from ppdl.events.bus import Bus
from ppdl.models.request import Request
from ppdl.models.services.failures import address_of, provider_of
from ppdl.models.services.providers import MOST_CHOICES_OF_THINKERS, THINKERS, provider_named

# A program that asks for several choices wants them all. Under its own seed, equal requests are to get equal replies.
_OWN_SAMPLING = ("n", "seed", "best_of", "candidate_count", "candidateCount")


class Limits:
    def __init__(self, bus: Bus, mode: str) -> None:
        self._bus = bus
        self._mode = mode
        self._refusing: set[tuple[str, str, bool]] = set()
        self._sharing: set[tuple[str, str, bool]] = set()

    def most_calls(self, request: Request) -> int:
        if self._mode == "off" or not _can_be_shared(request) or _service(request) in self._refusing:
            return 1
        name = provider_of(request)
        provider = provider_named(name)
        hosts = provider.gives_choices_at
        if self._mode == "auto" and (hosts is None or not re.fullmatch(hosts, _host_of(request))):
            return 1
        if name in ("openai", "azure") and THINKERS.search(request.model):
            return MOST_CHOICES_OF_THINKERS
        return provider.most_choices

    def has_shared(self, request: Request) -> bool:
        return _service(request) in self._sharing

    def note_shared(self, request: Request) -> None:
        self._sharing.add(_service(request))

    def note_refusal(self, request: Request, reason: str) -> None:
        self._refusing.add(_service(request))
        advice = f"Prompts are not shared, so each call to {request.model} pays for its own: {reason}"
        self._bus.advise(f"no shared prompts for {request.model}", advice, code="service-lacks")


def _can_be_shared(request: Request) -> bool:
    parameters, further = request.parameters, request.parameters.get("extra_body")
    if request.is_pretended or request.is_recorded:
        return False
    given = {**parameters, **further} if isinstance(further, dict) else parameters
    return all(given.get(name) is None for name in _OWN_SAMPLING)


def _service(request: Request) -> tuple[str, str, bool]:
    """vLLM refuses several choices only at a temperature of 0."""
    return request.model, address_of(request), request.parameters.get("temperature") == 0


def _host_of(request: Request) -> str:
    address = address_of(request)
    try:
        return urlsplit(address).hostname or address
    except ValueError:
        return address
