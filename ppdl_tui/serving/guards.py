"""Who may ask: the key, and the checks that keep a web page in the user's browser from spending their money."""

import hashlib
import hmac
import ipaddress
import os
from urllib.parse import urlsplit

from aiohttp import web

from ppdl.endpoint.exchange import keys_in
from ppdl.endpoint.protocol import Refusal
from ppdl.errors import PdlError, Problem
from ppdl_tui.serving.policy import KEY_VARIABLE, Policy

_ANY = "*"


class Guards:
    """Raises PdlError if the server would be open to the network without a key."""

    def __init__(self, policy: Policy) -> None:
        key = os.environ.get(KEY_VARIABLE, "").strip()
        self._key = _fingerprint(key) if key else None
        self._hosts = {_name_in(host) for host in (policy.host, *policy.allowed_hosts)}
        self._origins = {origin.lower().rstrip("/") for origin in policy.allowed_origins}
        if not key and not _is_loopback(_name_in(policy.host)):
            message = f'--host "{policy.host}" lets other machines spend your money, so it needs a key'
            raise PdlError(Problem(message, hint=f"set {KEY_VARIABLE} to a long random text, which clients then send"))
        for origin in self._origins - {_ANY}:
            if "://" not in origin:
                raise PdlError(
                    f'--allow-origin takes a scheme and a host, as in "http://localhost:3000", not "{origin}"'
                )

    def refuse_foreign(self, request: web.BaseRequest) -> None:
        """A page may be of another origin, or may have had its own name pointed at this machine."""
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        reached = request.get_extra_info("sockname") or [None]
        if not (_ANY in self._hosts or _name_in(host) in (*self._hosts, reached[0]) or _is_loopback(_name_in(host))):
            raise Refusal("this Host is not allowed: see the server's --allow-host", 403, "foreign_host")
        if origin is not None and not self._origins & {_ANY, origin.lower()}:
            raise Refusal("this Origin is not allowed: see the server's --allow-origin", 403, "foreign_origin")

    def refuse_without_key(self, request: web.BaseRequest) -> None:
        if self._key and not any(hmac.compare_digest(_fingerprint(key), self._key) for key in keys_in(request)):
            raise Refusal("the key is missing or wrong", 401, "invalid_api_key")


def headers_for_a_browser(request: web.BaseRequest) -> dict[str, str]:
    """For a request whose origin is allowed."""
    if "Origin" not in request.headers:
        return {}
    return {
        "Access-Control-Allow-Origin": request.headers["Origin"],
        "Access-Control-Allow-Headers": request.headers.get("Access-Control-Request-Headers", "*"),
        "Access-Control-Allow-Methods": "GET, POST",
        "Access-Control-Expose-Headers": "*",
        "Vary": "Origin",
    }


def _fingerprint(key: str) -> bytes:
    """All are of one length, so comparing them does not give away that of the key."""
    return hashlib.sha256(key.encode(errors="backslashreplace")).digest()


def _name_in(host: str) -> str:
    """Without its port. One that cannot be read stays as it is, and so matches nothing."""
    try:
        parts = urlsplit(f"//[{host}]" if host.count(":") > 1 and "[" not in host else f"//{host}")
    except ValueError:
        return host
    return parts.hostname if parts.hostname and "@" not in host and not parts.path else host


def _is_loopback(name: str) -> bool:
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost"
