"""What programs call to compute a factor."""
