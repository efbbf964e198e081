"""Stages 2 and 3 on arrays, Lagrangian bounds and PuLP models. Internal: use `pipeline.solve`."""

__all__: list[str] = []
