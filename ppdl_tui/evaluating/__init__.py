"""An evaluation as tables, plots and files."""
