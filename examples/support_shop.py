"""The tools of support.pdl. A refund is a line in refunds.txt, in the working folder."""

ORDERS = {"A-1007": {"lamp": 120, "bulbs": 15}}


def find_order(order: str) -> dict[str, int]:
    """Gives the price of each item in an order, in dollars.

    Args:
        order: Its number, such as A-1000.
    """
    if order not in ORDERS:
        raise LookupError(f"there is no order {order}")
    return ORDERS[order]


def refund(order: str, amount: int) -> str:
    """Pays an amount in dollars back to the customer."""
    with open("refunds.txt", "a") as ledger:
        print(order, amount, file=ledger)
    return f"${amount} refunded"
