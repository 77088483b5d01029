"""The tables, intervals and plots that follow from an evaluation's results."""
