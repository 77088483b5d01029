"""Images as content parts of messages, and the short labels that stand for them in text."""

import base64
import re
from typing import Any

from ppdl.basics.values import as_text

DATA_URL = re.compile(r"data:(image/[\w.+-]+);base64,([A-Za-z0-9+/]{40,}=*)")
_SIGNATURES = {
    "image/png": rb"\x89PNG\r\n\x1a\n",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/gif": rb"GIF8[79]a.{0,20}\x00",
    "image/webp": rb"RIFF.{4}WEBP",
}


def type_of_image(beginning: bytes) -> str | None:
    return next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, beginning, re.DOTALL)), None)


def image_part(kind: str, content: bytes) -> dict[str, Any]:
    return {"type": "image_url", "image_url": {"url": f"data:{kind};base64,{base64.b64encode(content).decode()}"}}


def is_image(value: Any) -> bool:
    return isinstance(value, dict) and value.get("type") == "image_url" and "image_url" in value


def label_of(part: Any) -> str:
    address = part["image_url"]
    url = str(address.get("url") if isinstance(address, dict) else address)
    label = labelled(url)
    return label if label.startswith("[image/") else f"[image {label}]"


def shown_text(value: Any) -> str:
    return label_of(value) if is_image(value) else labelled(as_text(value))


def labelled(text: str) -> str:
    """With such as `[image/png, 1.5 MB]` in place of each image's data."""
    return DATA_URL.sub(_label, text) if "data:image/" in text else text


def _label(found: re.Match[str]) -> str:
    size = len(found[2].rstrip("=")) * 3 // 4
    if size < 1000:
        return f"[{found[1]}, {size} bytes]"
    return f"[{found[1]}, {size / 1e3:.0f} kB]" if size < 999_500 else f"[{found[1]}, {size / 1e6:.1f} MB]"
