"""Search and bound, after the three stages."""
