"""One interface over points, matrices and graphs."""
