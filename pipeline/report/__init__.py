"""Figures and the HTML report. Needs the `plot` extra."""
