"""What we know of model services: how to ask them, and how to read their replies and errors."""
