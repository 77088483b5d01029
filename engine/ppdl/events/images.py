"""Keeps each image once among the lines of a log: a line of its own holds it, and events name it."""

import json
import re

from ppdl.basics.digests import digest
from ppdl.basics.images import DATA_URL, labelled

_OWN_LINE = '{"type":"Image",'
_NAME = re.compile(r"ppdl-image:[0-9a-f]{24}")


class ImagePacker:
    def __init__(self) -> None:
        self._written: set[str] = set()

    def lines_for(self, line: str) -> list[str]:
        """The line of an event, after those of the images that it is the first to hold."""
        if "data:image/" not in line:
            return [line]
        lines = []

        def name_of(image: re.Match[str]) -> str:
            name = f"ppdl-image:{digest(image[0], 12)}"
            if name not in self._written:
                self._written.add(name)
                lines.append(json.dumps({"type": "Image", "name": name, "url": image[0]}, separators=(",", ":")))
            return name

        lines.append(DATA_URL.sub(name_of, line))
        return lines


class ImageUnpacker:
    def __init__(self, as_labels: bool = False) -> None:
        """A screen wants labels, and would choke on the data."""
        self._as_labels = as_labels
        self._images: dict[str, str] = {}

    def restored(self, line: bytes) -> bytes | None:
        """None for an image's own line. Raises ValueError if that is damaged."""
        if b"ppdl-image:" not in line and not (self._as_labels and b"data:image/" in line):
            return line
        text = labelled(line.decode()) if self._as_labels else line.decode()
        if not text.startswith(_OWN_LINE):
            return _NAME.sub(lambda name: self._images.get(name[0], name[0]), text).encode()
        fields = json.loads(text)
        self._images[str(fields.get("name"))] = str(fields.get("url"))
        return None
