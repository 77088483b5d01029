"""Stands in for a model service: it reads requests in three protocols, and writes replies in them."""
