"""Replies that need no service: scripted models and recorded samples."""
