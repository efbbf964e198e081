"""Search and bound, level by level. `schedule` is the main loop; start there."""
