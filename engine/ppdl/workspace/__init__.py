"""A folder of the user's that particles edit in copies, and into which the winner's changes are written."""
