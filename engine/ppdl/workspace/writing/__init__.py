"""Writes changes into the user's folder as a transaction, which can be recovered and undone."""
