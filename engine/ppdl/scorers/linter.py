"""Scores Python code by what the ruff linter finds in it. The code is read, never run."""

import functools
import json
import math
from dataclasses import dataclass

from ruff.__main__ import find_ruff_bin

from ppdl.basics.processes import run_child

RULES = "E4,E7,E9,F,B"
SYNTAX_ERROR_SCORE = -100.0


@dataclass(frozen=True, slots=True)
class Finding:
    """One complaint of the linter."""

    rule: str
    """Empty for a syntax error."""
    message: str
    line: int


@functools.lru_cache(maxsize=1024)
def lint(code: str, rules: str = RULES) -> tuple[Finding, ...]:
    """What ruff finds in Python code."""
    # A model must not raise its own score with a comment, nor the user's project change it with a setting.
    options = ["--isolated", "--ignore-noqa", "--no-cache", "--exit-zero", "--output-format=json"]
    done = run_child([find_ruff_bin(), "check", *options, f"--select={rules}", "--stdin-filename=reply.py"], code)
    if done.returncode:
        raise RuntimeError(f"ruff failed: {' '.join(done.stderr.split())}")
    findings = []
    for item in json.loads(done.stdout):
        rule = "" if item["code"] in (None, "invalid-syntax") else item["code"]
        findings.append(Finding(rule, item["message"], item["location"]["row"]))
    return tuple(findings)


def lint_score(code: str | None, rules: str = RULES) -> float:
    """Scores Python code by log(1 / (1 + findings)). Code that is missing or does not parse gets -100."""
    if code is not None and not isinstance(code, str):
        raise TypeError(f"lint_score takes code as text, not a {type(code).__name__}")
    if code is None or not code.strip():
        return SYNTAX_ERROR_SCORE
    findings = lint(code, rules)
    if any(not finding.rule for finding in findings):
        return SYNTAX_ERROR_SCORE
    return math.log(1 / (1 + len(findings)))
