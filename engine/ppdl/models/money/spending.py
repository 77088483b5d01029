"""Puts the user's prices on replies, and keeps a run's calls under its cap on dollars."""

import asyncio
import contextlib
import dataclasses
import sys
import uuid
from collections.abc import Awaitable, Callable, Mapping, Sequence

from ppdl.events.types import Reply
from ppdl.models.money.estimates import Shape, Shown, ShownPrices, cost_if_cut_off, estimate_for, shape_of
from ppdl.models.money.prices import Price, at_price, highest_price_of, price_of, reports_its_cost
from ppdl.models.money.purse import EmptyPurse, Money
from ppdl.models.request import Request, SetupError
from ppdl.models.services.choices import replies_of
from ppdl.models.services.failures import Unanswered
from ppdl.report import Usage


class CapReached(Exception):
    pass


def no_price_for(model: str) -> SetupError:
    hint = f"pass --price {model}=IN,OUT, in dollars for a million tokens"
    return SetupError(f'--max-cost needs the price of "{model}", which is not known', hint)


class Spending:
    """Under a cap, the first call of each kind goes before the others, which are then judged by it.

    Only a bill shows what a service charges for images, tools or thoughts.
    """

    def __init__(
        self,
        prices: Mapping[str, Sequence[float]] | None = None,
        money: Money | None = None,
        shown: ShownPrices | None = None,
    ) -> None:
        self._prices = prices or {}
        self._money = money
        self._shown = {} if shown is None else shown
        self._turn, self._showing = asyncio.Lock(), asyncio.Lock()
        self._silent: set[str] = set()
        """The models that were expected to report their cost, and did not."""

    async def paid_for(self, request: Request, fetch: Callable[[], Awaitable[Reply]]) -> Reply:
        """Raises CapReached."""
        is_mocked = request.parameters.get("mock_response") is not None
        if isinstance(self._money, EmptyPurse):
            if request.is_recorded or is_mocked:
                return self.priced(request, await fetch())
            raise CapReached
        if self._money is None or (is_mocked and request.model not in self._prices):
            return self.priced(request, await fetch())
        shape, is_free = shape_of(request), self.price_of(request.model) == (0, 0)
        if shape.kind not in self._shown and not is_free:
            async with self._showing:
                if shape.kind not in self._shown:
                    return await self._under_cap(request, shape, fetch, self._money)
        return await self._under_cap(request, shape, fetch, self._money)

    def price_of(self, model: str) -> Price | None:
        return price_of(model, self._prices)

    def priced(self, request: Request, reply: Reply) -> Reply:
        """At the price that the user has given, whatever it was when the reply was recorded."""
        is_given = request.model in self._prices and reply.usage.model_calls
        return at_price(reply, Price(*self._prices[request.model])) if is_given else reply

    async def _under_cap(
        self, request: Request, shape: Shape, fetch: Callable[[], Awaitable[Reply]], money: Money
    ) -> Reply:
        price = self.price_of(request.model)
        if price is None and (request.model in self._silent or not reports_its_cost(request)):
            raise no_price_for(request.model)
        ticket, cost = uuid.uuid4().hex, 0.0
        try:
            cost = await self._reserve(ticket, request, shape, money)
            reply = await fetch()
            cost = self._note_bill(request, shape, reply.usage, replies_of(reply))
        except Exception as error:
            cost = self._note_bill(request, shape, error.usage, []) if isinstance(error, Unanswered) else 0.0
            raise
        finally:
            money.pay(ticket, cost)
        if price is None and reply.usage.cost is None:
            return reply
        return dataclasses.replace(reply, usage=dataclasses.replace(reply.usage, cost=cost))

    def _note_bill(self, request: Request, shape: Shape, usage: Usage, choices: list[Reply]) -> float:
        """Gives its cost."""
        price, cost = self.price_of(request.model), usage.cost
        if price and (cost is None or request.model in self._prices):
            cost = price.of(usage)
        if cost is None:
            self._silent.add(request.model)
            return 0.0
        longest = max((choice.usage for choice in choices), key=lambda each: each.completion_tokens, default=usage)
        weights = price if price and price.of(usage) else Price(1, 1)
        singly = cost * weights.of(longest) / weights.of(usage) if usage.tokens else cost
        highest = highest_price_of(request.model, self._prices)
        self._shown[shape.kind] = self._shown.get(shape.kind, Shown()).plus(shape, longest, singly, highest)
        return cost

    async def _reserve(self, ticket: str, request: Request, shape: Shape, money: Money) -> float:
        """Gives what is charged if the call is cancelled in flight."""
        prices = self.price_of(request.model), highest_price_of(request.model, self._prices)
        if request.samples > 1 and prices[0] is None and shape.kind not in self._shown:
            raise CapReached  # so that one call shows the price, and not all of them
        async with self._turn:
            while True:
                likely, most = estimate_for(request, shape, *prices, self._shown.get(shape.kind))
                admitted = await _asked(money, ticket, likely, min(most, sys.float_info.max))
                if admitted:
                    is_shown = shape.kind in self._shown
                    return likely if is_shown else cost_if_cut_off(request, shape, prices[0] or prices[1])
                if admitted is False:
                    raise CapReached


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
