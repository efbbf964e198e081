"""Polish and bound for instances whose neighbour lists would not fit in memory."""
