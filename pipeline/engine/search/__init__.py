"""Better centers on one level."""
