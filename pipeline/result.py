"""What a solve returns."""

from dataclasses import fields
from typing import Any, Self

from pipeline.problem.record import Check, Cluster, Record, Stage
from pipeline.runtime.errors import InputError
from pipeline.runtime.extras import require

__all__ = ["Check", "Cluster", "Result", "Stage"]


class Result(Record):
    """The fields are those of the result file (docs/results.md), and each client's distance."""

    @classmethod
    def _of(cls, record: Record) -> Self:
        return cls(**{field.name: getattr(record, field.name) for field in fields(record)})

    def to_frame(self) -> Any:
        """A pandas frame with a row for each client: its weight, its center's id and its distance."""
        pandas, instance = require("pandas", "frames", "Result.to_frame"), self._instance
        ids: dict[int | None, Any] = dict(zip(self.centers, self.center_ids, strict=True))
        columns = {"name": instance.names} if instance and instance.names else {}
        columns |= {"weight": instance.weights} if instance else {}
        columns |= {"center": [ids.get(site) for site in self.assignment], "distance": self.distances}
        frame = pandas.DataFrame(
            columns, pandas.Index(instance.ids if instance else range(len(self.distances)), name="client")
        )
        if self.question and "cover" in self.question:
            frame["covered"] = self.distances <= self.question["cover"]
        if self.outliers is not None:
            frame["outlier"] = pandas.RangeIndex(len(frame)).isin(self.outliers)
        return frame

    def plot(self) -> Any:
        """A matplotlib figure of the clients and the centers."""
        if self._instance is None:
            raise InputError("a result that was pickled has lost its instance, so it cannot be drawn")
        require("matplotlib", "plot", "Result.plot")
        from pipeline.show.places import draw_map, styled

        with styled():
            return draw_map(self._instance, self)

    def _repr_html_(self) -> str:
        from pipeline.show.notebook import as_html

        return as_html(self)
