"""A model with tools: its turns, the calls that it makes, and the actions that wait for the winner."""
