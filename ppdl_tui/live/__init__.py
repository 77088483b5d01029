"""Runs that go on in workers, and running them again when a file is saved."""
