"""What every part of a solve shares: the clock, threads, and safe output."""
