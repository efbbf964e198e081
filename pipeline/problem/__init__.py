"""What is being solved: weights, norms, and the best solution so far."""
