"""How a repair loop is shown."""
