"""One whole run: from a file and settings to a report."""
