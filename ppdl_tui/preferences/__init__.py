"""What the user can make their own: keys and themes."""
