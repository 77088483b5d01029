"""Divides the bill of one request among the calls that it served."""

import dataclasses
from collections.abc import Sequence

from ppdl.events.types import Sharing
from ppdl.models.money.prices import Price
from ppdl.models.services.choices import divided
from ppdl.report import Usage


class Bill:
    def __init__(self, whole: Usage, price: Price | None) -> None:
        """`price` tells what part of the cost is that of the replies. Without it, all tokens count alike."""
        self._whole = whole
        self._token_out = self._token_in = 0.0
        if whole.cost:
            listed = price.of(Usage(1, 0, whole.completion_tokens)) if price else 0.0
            written = listed if 0 < listed <= whole.cost else whole.cost * whole.completion_tokens / (whole.tokens or 1)
            self._token_out = written / (whole.completion_tokens or 1)
            self._token_in = (whole.cost - written) / (whole.prompt_tokens or 1)

    def parts(self, choices: Sequence[Usage]) -> list[Usage]:
        """They add up to the bill. Each pays for its own reply, and all alike for the prompt and for unread replies."""
        whole, alike = self._whole, [1] * len(choices)
        unread = whole.completion_tokens - sum(choice.completion_tokens for choice in choices)
        prompts, cached = divided(whole.prompt_tokens, alike), divided(whole.cached_tokens, alike)
        return [
            self._usage(prompt, choice.completion_tokens + more, cache, max(choice.prompt_tokens - prompt, 0))
            for choice, prompt, more, cache in zip(choices, prompts, divided(unread, alike), cached, strict=True)
        ]

    def sharing(self, group: str, choice: Usage) -> Sharing:
        single = self._usage(choice.prompt_tokens, choice.completion_tokens, self._whole.cached_tokens, 0)
        return Sharing(group, single, self._usage(0, choice.completion_tokens, 0, choice.prompt_tokens))

    def _usage(self, prompt: int, completion: int, cached: int, saved: int) -> Usage:
        usage = Usage(1, prompt, completion, None, cached, saved)
        if self._whole.cost is None:
            return usage
        return dataclasses.replace(usage, cost=prompt * self._token_in + completion * self._token_out)
