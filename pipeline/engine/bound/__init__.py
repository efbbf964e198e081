"""Lower bounds on the original instance, and the evidence for them."""
