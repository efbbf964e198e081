"""Sample, LP and round, with the checks between them."""
