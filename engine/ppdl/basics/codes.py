"""The codes that tell one kind of warning from another. A warning's words may change, and its code does not."""

from typing import Literal

Code = Literal[
    # The figures
    "best-score",
    "calibration",
    "fallback",
    "few-accepted",
    "misled",
    "not-merged",
    "sampled-once",
    "same-replies",
    "stopped-run",
    "unforeseen-draw",
    # The run
    "abandoned",
    "cap",
    "merging-cost",
    "no-effect",
    "slow",
    "stop-when",
    # Models
    "cut-off",
    "empty-reply",
    "judge",
    "no-progress",
    "not-reused",
    "recorded-samples",
    "service-lacks",
    "uncounted-cost",
    # The program
    "shared-state",
    "tool-failed",
    "agent",
    "sandbox",
    # Workspaces
    "check",
    "dissent",
    "proposal",
    "workspace",
    # Output
    "incomplete",
    "key-in-result",
    "other",
]
