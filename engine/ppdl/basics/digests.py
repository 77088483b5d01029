"""Short names for content. Logs and evaluation folders store them, so they must never change."""

import hashlib


def digest(content: str | bytes, size: int = 8) -> str:
    if isinstance(content, str):
        content = content.encode(errors="surrogatepass")  # as in the name of a file that is not UTF-8
    return hashlib.blake2b(content, digest_size=size).hexdigest()
