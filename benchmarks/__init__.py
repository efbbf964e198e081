"""Quality, scale and speed, each beside its target. Run `python -m benchmarks --help`."""
