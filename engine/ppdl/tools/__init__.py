"""What a model can call: Python functions and MCP servers, and the form of their results."""
