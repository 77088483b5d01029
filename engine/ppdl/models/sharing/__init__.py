"""Sends equal requests as one, so that their prompt is paid for once."""
