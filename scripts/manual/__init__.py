"""Keeps the manual true: its tables come from the code, and its outputs from its commands."""

from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
