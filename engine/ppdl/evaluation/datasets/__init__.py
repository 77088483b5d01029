"""Reads data sets as they are published, and as people save them."""
