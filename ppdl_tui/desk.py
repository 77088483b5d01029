"""The runs that are open: one, or a few side by side."""

import dataclasses
from typing import Any

from ppdl.settings import COMPARED, draw_seed
from ppdl_tui.feeds import Feed
from ppdl_tui.launch import Launch
from ppdl_tui.live.bench import Bench
from ppdl_tui.live.feed import LiveFeed
from ppdl_tui.live.reloading import Reloader
from ppdl_tui.worker.messages import Question

MOST_PANES = 4


class Desk:
    def __init__(self, *feeds: Feed) -> None:
        self.feeds = list(feeds)
        self.reloader = Reloader()

    @classmethod
    def running(cls, *launches: Launch) -> "Desk":
        bench = Bench(launches[0])
        try:
            return cls(*(LiveFeed(launch, bench) for launch in launches))
        except BaseException:
            bench.close()
            raise

    @property
    def live(self) -> list[LiveFeed]:
        return [feed for feed in self.feeds if isinstance(feed, LiveFeed)]

    @property
    def question(self) -> Question | None:
        """What a `read` block waits for."""
        asked = ((feed.run.worker.question, feed) for feed in self.live if not feed.state.report)
        return next((question for question, feed in asked if question and question not in feed.bench.typed), None)

    def advance(self) -> bool:
        changed = [feed.advance() for feed in self.feeds]
        if any(changed) and len(self.feeds) > 1:
            self._share_streams()
        reloaded = bool(self.live) and self.reloader.advance(self.live)
        return reloaded or any(changed)

    def answer(self, question: Question, text: str) -> None:
        self.live[0].bench.typed[question] = text

    def run_again(self, new_seed: bool) -> None:
        self.live[0].bench.typed.clear()
        self.change(self.live[0], "new seed" if new_seed else "run again", draw_seed() if new_seed else None, True)

    def change(self, feed: LiveFeed, cause: str, seed: int | None = None, every: bool = False, **choices: Any) -> None:
        """The seed is that of every pane."""
        feed.launch.changed(**choices)  # a mistake must show before anything is changed
        if seed is not None and seed != feed.bench.seed:
            feed.bench.seed, every = seed, True
        if every or len(self.feeds) == 1:
            self.reloader.accept()
        for other in self.live if every else [feed]:
            other.restart(cause, **(choices if other is feed else {}))

    def add(self, like: LiveFeed, **choices: Any) -> LiveFeed:
        feed = LiveFeed(dataclasses.replace(like.launch, log=None).changed(**choices), like.bench)
        self.feeds.append(feed)
        return feed

    def remove(self, feed: LiveFeed) -> None:
        self.feeds.remove(feed)
        feed.bench.retire(feed.run)

    def compare(self) -> None:
        """Put the usual algorithms beside the one run."""
        first, algorithm = self.live[0], self.live[0].launch.settings.algorithm
        panes = {name: first if name == algorithm else self.add(first, algorithm=name) for name in COMPARED}
        self.feeds = list({**panes, algorithm: first}.values())

    def close(self) -> None:
        if self.live:
            self.live[0].bench.close()  # all panes share it
        self.reloader.close()

    def _share_streams(self) -> None:
        """A pane that waits for another pane's call shows the reply as it comes, too."""
        calls = [pair for feed in self.feeds for pair in feed.state.open_calls.values()]
        streaming = {call.started.key: call for call, _ in calls if call.streamed}
        for call, track in calls:
            source = streaming.get(call.started.key, call)
            if (source.text, source.reasoning) != (call.text, call.reasoning) and not call.streamed:
                call.text, call.reasoning = source.text, source.reasoning
                track.version += 1
