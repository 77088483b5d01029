"""A program over a data set: which algorithm does best, and whether its factors help."""
