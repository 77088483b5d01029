"""Short names for content. Logs and evaluation folders store them, so they must never change."""

import hashlib


def digest(content: str | bytes, size: int = 8) -> str:
    return hashlib.blake2b(content.encode() if isinstance(content, str) else content, digest_size=size).hexdigest()
