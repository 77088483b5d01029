import asyncio
import io
import os

import pytest

from ppdl_tui.worker.inbox import Inbox
from ppdl_tui.worker.outbox import Outbox


@pytest.mark.parametrize("size", [1, 2, 5, 100])
def test_lines_are_whole_wherever_the_chunks_end(size):
    text, lines, notices = 'one\n\n!{"type":"Claimed","key":"k"}\nsix 六\r\nunfinished'.encode(), [], []
    inbox = Inbox(lines.extend, notices.append)
    for start in range(0, len(text), size):
        inbox.write(text[start : start + size])
    assert lines == [b"one", b"", "six 六\r".encode()] and [notice.key for notice in notices] == ["k"]


@pytest.fixture
def pipe():
    return io.BytesIO()


async def test_an_urgent_line_takes_those_that_wait_along(pipe):
    outbox = Outbox(pipe.write)
    outbox.send(b"text", within=60)
    outbox.send(b"claim", within=0)
    assert not pipe.getvalue()
    outbox.send(b"reply")
    assert pipe.getvalue() == b"text\nclaim\nreply\n"


async def test_a_line_waits_no_longer_than_it_may(pipe):
    outbox = Outbox(pipe.write)
    for rounds in (1, 2):
        outbox.send(b"text", within=60)
        outbox.send(b"claim", within=0)
        await asyncio.sleep(0.001)
        assert pipe.getvalue() == b"text\nclaim\n" * rounds


async def test_a_fork_does_not_repeat_the_lines_that_wait(tmp_path):
    with (tmp_path / "pipe").open("ab", buffering=0) as pipe:
        outbox = Outbox(pipe.write)
        outbox.send(b"text", within=60)
        if not (child := os.fork()):
            try:
                outbox.send(b"opened")
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        outbox.send(b"reply")
    assert (tmp_path / "pipe").read_bytes() == b"opened\ntext\nreply\n"


def test_without_a_loop_nothing_waits(pipe):
    Outbox(pipe.write).send(b"claim", within=0)
    assert pipe.getvalue() == b"claim\n"
