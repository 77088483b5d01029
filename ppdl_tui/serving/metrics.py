"""The figures that `/metrics` gives."""

from collections.abc import Callable

import prometheus_client as prometheus

from ppdl_tui.serving.records import Record

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_SECONDS = (0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 600, 1800)
_CHANCES = (0.5, 0.8, 0.9, 0.95, 0.99)


class Metrics:
    """A label is only ever the name of a program, so no client can make them grow."""

    def __init__(self, running: Callable[[], float], waiting: Callable[[], float]) -> None:
        registry = self._registry = prometheus.CollectorRegistry()

        def counter(name: str, meaning: str, *labels: str) -> prometheus.Counter:
            return prometheus.Counter(f"ppdl_{name}", meaning, ["model", *labels], registry=registry)

        def histogram(name: str, meaning: str, buckets: tuple[float, ...]) -> prometheus.Histogram:
            return prometheus.Histogram(f"ppdl_{name}", meaning, ["model"], registry=registry, buckets=buckets)

        self._requests = counter("requests", "Requests that have ended, by their HTTP status.", "status")
        self._calls = counter("model_calls", "Model calls that were paid for.")
        self._tokens = counter("tokens", "Tokens that were paid for.", "kind")
        self._cost = counter("cost_dollars", "What the requests cost whose prices are all known.")
        self._seconds = histogram("request_seconds", "From a request's arrival to its end.", _SECONDS)
        self._settled = histogram("settled", "The chance that the reply would lead with unlimited particles.", _CHANCES)
        prometheus.Gauge("ppdl_requests_in_flight", "Requests that run.", registry=registry).set_function(running)
        prometheus.Gauge("ppdl_requests_queued", "Requests that wait.", registry=registry).set_function(waiting)

    def note(self, record: Record) -> None:
        model, usage = record.model, record.usage
        self._requests.labels(model, str(record.status)).inc()
        if not model:
            return
        self._calls.labels(model).inc(usage.model_calls)
        self._tokens.labels(model, "prompt").inc(usage.prompt_tokens)
        self._tokens.labels(model, "completion").inc(usage.completion_tokens)
        self._cost.labels(model).inc(usage.cost or 0)
        self._seconds.labels(model).observe(record.seconds)
        if record.settled is not None:
            self._settled.labels(model).observe(record.settled)

    def text(self) -> bytes:
        return prometheus.generate_latest(self._registry)
