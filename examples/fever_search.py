"""Searches Wikipedia through the MediaWiki API."""

import functools
import json
from urllib.parse import urlencode
from urllib.request import Request, urlopen

# Wikipedia refuses clients that do not name themselves.
HEADERS = {"User-Agent": "ppdl-tui-fever-example/1.0 (a fact-checking example)"}
QUERY = {"action": "query", "format": "json", "formatversion": 2, "generator": "search", "gsrlimit": 3}
OPENINGS = {"prop": "extracts", "exintro": 1, "explaintext": 1, "exchars": 1200}


# Particles then see the same pages, so their next calls can be shared.
@functools.lru_cache(maxsize=1024)
def look_up(api: str, topic: str) -> str:
    address = f"{api}?{urlencode({**QUERY, **OPENINGS, 'gsrsearch': topic})}"
    with urlopen(Request(address, headers=HEADERS), timeout=20) as response:
        pages = json.load(response).get("query", {}).get("pages", [])
    pages.sort(key=lambda page: page["index"])
    return "\n\n".join(f"{page['title']}: {page.get('extract', '')}" for page in pages) or "Nothing was found."
