"""Puts the user's prices on replies, and keeps a run's calls under its cap on dollars."""

import asyncio
import contextlib
import dataclasses
import uuid
from collections.abc import Awaitable, Callable, Mapping, Sequence

from ppdl.events.types import Reply
from ppdl.models.calls.tokens import content_of
from ppdl.models.money.prices import Price, price_of
from ppdl.models.money.purse import EmptyPurse, Money
from ppdl.models.request import Request, SetupError
from ppdl.models.services.choices import replies_of
from ppdl.models.services.failures import Unanswered
from ppdl.report import Usage

_UNKNOWN_REPLY_TOKENS = 32_000
_CHARACTERS_PER_TOKEN = 3


class CapReached(Exception):
    pass


def no_price_for(model: str) -> SetupError:
    hint = f"pass --price {model}=IN,OUT, in dollars for a million tokens"
    return SetupError(f'--max-cost needs the price of "{model}", which is not known', hint)


class Spending:
    def __init__(self, prices: Mapping[str, Sequence[float]] | None = None, money: Money | None = None) -> None:
        self._prices = prices or {}
        self._money = money
        self._turn = asyncio.Lock()
        self._dearest: dict[tuple[str, str], float] = {}

    async def paid_for(self, request: Request, fetch: Callable[[], Awaitable[Reply]]) -> Reply:
        """Raises CapReached."""
        if isinstance(self._money, EmptyPurse):
            if request.is_recorded or request.parameters.get("mock_response") is not None:
                return await fetch()
            raise CapReached
        is_given = request.model in self._prices
        if not is_given and (not self._money or request.parameters.get("mock_response") is not None):
            return await fetch()
        if (price := self.price_of(request.model)) is None:
            raise no_price_for(request.model)
        ticket, cost = uuid.uuid4().hex, 0.0
        try:
            cost = await self._reserve(ticket, request, price)  # what is charged if it is cancelled in flight
            reply = await fetch()
            cost = price.of(reply.usage) if is_given or reply.usage.cost is None else reply.usage.cost
        except Exception as error:
            cost = price.of(error.usage) if isinstance(error, Unanswered) else 0.0
            raise
        finally:
            if self._money:
                self._money.pay(ticket, cost)
        kind = request.model, request.purpose
        singly = [price.of(choice.usage) for choice in replies_of(reply)] if request.samples > 1 else [cost]
        self._dearest[kind] = max([self._dearest.get(kind, 0.0), *singly])
        return dataclasses.replace(reply, usage=dataclasses.replace(reply.usage, cost=cost))

    def price_of(self, model: str) -> Price | None:
        return price_of(model, self._prices)

    async def _reserve(self, ticket: str, request: Request, price: Price) -> float:
        if self._money is None:
            return 0.0
        async with self._turn:
            while True:
                likely, most = self._estimates(request, price)
                # One call may pass the cap by a little. Several at once could pass it by much.
                needed = likely if request.samples == 1 else most
                admitted = await _asked(self._money, ticket, needed, most)
                if admitted:
                    return likely
                if admitted is False:
                    raise CapReached

    def _estimates(self, request: Request, price: Price) -> tuple[float, float]:
        """What the call is likely to cost, and the most."""
        characters = sum(len(content_of(message)) for message in request.messages)
        prompt = price.of(Usage(1, characters // _CHARACTERS_PER_TOKEN))
        limit = request.parameters.get("max_tokens") or request.parameters.get("max_completion_tokens")
        dearest = self._dearest.get((request.model, request.purpose))
        if isinstance(limit, int):
            replies = request.samples * (request.parameters.get("n") or 1)
            most = max(prompt + price.of(Usage(1, 0, limit * replies)), dearest or 0)
        else:
            each = _UNKNOWN_REPLY_TOKENS * max(price) / 1e6 if dearest is None else 2 * dearest
            most = prompt + request.samples * each
        return prompt + request.samples * max((dearest or 0) - prompt, 0), most


async def _asked(money: Money, ticket: str, likely: float, most: float) -> bool | None:
    loop = asyncio.get_running_loop()
    answer: asyncio.Future[bool | None] = loop.create_future()

    def settle(admitted: bool | None) -> None:
        if not answer.done():
            answer.set_result(admitted)

    def tell(admitted: bool | None) -> None:
        with contextlib.suppress(RuntimeError):  # the run is over, and its loop closed
            loop.call_soon_threadsafe(settle, admitted)

    money.reserve(ticket, likely, most, tell)
    return await answer
