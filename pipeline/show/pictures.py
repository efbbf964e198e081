"""`--report` and `--plot`. The plotting libraries load only if one of them is asked for."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lp.arrays import Floats
from pipeline.problem.instance import BaseInstance
from pipeline.result import Result
from pipeline.runtime.errors import InputError
from pipeline.runtime.extras import require
from pipeline.runtime.files import replacing, write_text
from pipeline.studies import SweepPoint

if TYPE_CHECKING:
    from pipeline.show.pages import Page


class Pictures:
    def __init__(self, report: Path | None, plot: Path | None) -> None:
        """Refuses now what could not be written after the solve."""
        self._report, self._plot = report, plot
        if report and report.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{report}: the report must be an .html file")
        if plot and plot.suffix.lower() not in (".png", ".svg"):
            raise InputError(f"{plot}: the plot must be a .png or .svg file")
        if report or plot:
            for module in ("matplotlib", "jinja2"):
                require(module, "plot", "--report" if report else "--plot")

    def of_run(self, instance: BaseInstance, result: Result, sample_distances: Floats) -> None:
        self._write("run_page", instance, result, sample_distances)

    def of_comparison(self, instance: BaseInstance, results: Mapping[str, Result]) -> None:
        self._write("comparison_page", instance, results)

    def of_sweep(self, instance: BaseInstance, points: Sequence[SweepPoint]) -> None:
        self._write("sweep_page", instance, points)

    def of_batch(self, rows: list[dict[str, Any]]) -> None:
        self._write("batch_page", rows)

    def _write(self, kind: str, *content: Any) -> None:
        if not self._report and not self._plot:
            return
        from pipeline.show import pages

        with pages.styled():
            page: Page = getattr(pages, kind)(*content)
            if self._plot:
                with replacing(self._plot) as draft:
                    page.figures[0].figure.savefig(draft, format=self._plot.suffix.lower()[1:], dpi=150)
            if self._report:
                write_text(self._report, page.html())
