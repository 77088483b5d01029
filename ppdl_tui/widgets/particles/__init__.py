"""Particles as columns, with resampling drawn between their rows."""
