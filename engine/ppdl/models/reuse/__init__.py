"""Keeps the replies that were paid for, so that no call is paid for twice."""
