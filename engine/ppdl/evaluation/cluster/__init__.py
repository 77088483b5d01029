"""Runs an evaluation's rows on Dask's workers."""
