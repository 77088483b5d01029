"""Puts the chunks that come from a pipe together into lines."""


class LineBuffer:
    def __init__(self) -> None:
        self._unfinished = bytearray()

    def completed_by(self, chunk: bytes) -> list[bytes]:
        """Without their breaks."""
        self._unfinished += chunk
        if b"\n" not in chunk:
            return []
        *lines, self._unfinished = self._unfinished.split(b"\n")
        return list(map(bytes, lines))
