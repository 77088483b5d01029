"""Prices, and the cap on dollars."""
