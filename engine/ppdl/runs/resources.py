"""What runs may have in common. Whoever starts them owns it, and passes it to each."""

from dataclasses import dataclass, field

from ppdl.basics.checking import Checking
from ppdl.basics.standby import OF_THE_PROCESS, Standby
from ppdl.events.requests import Requests
from ppdl.models.local.servers import OwnServers, Servers
from ppdl.models.money.estimates import ShownPrices
from ppdl.models.money.purse import Money
from ppdl.models.reuse.store import Replies
from ppdl.models.transport.throttle import Capacity


@dataclass(frozen=True, slots=True)
class Resources:
    """A run that is given no capacity or money has its own, by its settings."""

    capacity: Capacity | None = None
    """The calls that may be in flight."""
    money: Money | None = None
    replies: Replies | None = None
    """Those that were paid for."""
    standby: Standby = OF_THE_PROCESS
    """The helper processes of the checkers and, unless `servers` is given, of local models."""
    servers: Servers | None = None
    checking: Checking | None = None
    """The owner's own rules for checks, which hold for its runs too."""
    earlier_requests: Requests | None = None
    """Those of the run whose replies are reused, by which a near miss is explained."""
    shown_prices: ShownPrices = field(default_factory=dict)
    """What calls of each kind have cost under a cap."""

    @property
    def local_servers(self) -> Servers:
        return self.servers or OwnServers(self.standby)
