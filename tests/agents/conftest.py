import pytest

from tests.loopback import Served

SHOP = '''
    import asyncio
    import time
    from pathlib import Path
    from typing import Literal

    def find_order(order: str, detail: Literal["short", "long"] = "short") -> dict:
        """Looks an order up.

        Args:
            order: Its number.
        """
        return {"order": order, "total": 120}

    def refund(amount: int) -> str:
        with open("refunds.txt", "a") as ledger:
            print(amount, file=ledger)
        if amount == 13:
            raise ValueError("unlucky")
        return "paid"

    def write(path: str, text: str, pdl_folder: Path) -> str:
        (pdl_folder / path).write_text(text)
        return f"wrote {pdl_folder / path}"

    async def slow(seconds: float) -> str:
        await asyncio.sleep(seconds)
        return "awake"
'''


def results_in(body):
    return [message["content"] for message in body["messages"] if message["role"] == "tool"]


@pytest.fixture
def shop(write):
    return write(SHOP, "shop.py")


@pytest.fixture
def agent(serve):
    """A server whose model makes these turns of calls, and then answers with the results that it was given."""

    def agent(*turns):
        def answer(body):
            turn = sum(bool(message.get("tool_calls")) for message in body["messages"])
            return Served(tool_calls=turns[turn]) if turn < len(turns) else " | ".join(results_in(body))

        return serve(answer)

    return agent
