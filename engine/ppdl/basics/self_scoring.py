"""How an agent that runs as a particle scores itself."""

import json
import os
from typing import Any

FACTOR_VARIABLE = "PPDL_FACTOR_URL"
FACTOR_PATH = "/factor"


def factor(score: float, note: Any = None) -> None:
    """Adds to the log score of the particle whose `agent` block runs this process. Outside a run it does nothing."""
    if not (url := os.environ.get(FACTOR_VARIABLE)):
        return
    import urllib.error
    import urllib.request

    body = json.dumps({"score": str(float(score)), "note": note}, default=str).encode()
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        without_proxy.open(urllib.request.Request(url, body, {"Content-Type": "application/json"})).close()
    except urllib.error.HTTPError as error:
        raise ValueError(json.load(error)["error"]["message"]) from None
