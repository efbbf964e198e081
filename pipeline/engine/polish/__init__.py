"""Local search on the original instance. It only ever lowers the cost."""
