"""One function for each command. Each returns the exit code."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pipeline.cli import inspection, progress, summary
from pipeline.cli.arguments import split_list
from pipeline.cli.terminal import plain, tell
from pipeline.planning import find_fewest, score
from pipeline.problem.instance import BaseInstance
from pipeline.problem.layouts import Layout
from pipeline.problem.options import Options
from pipeline.problem.question import Question
from pipeline.problem.record import FORMAT, Record, to_json
from pipeline.problem.request import Request, make_request
from pipeline.problem.validate import positions
from pipeline.read.json_files import read_object
from pipeline.read.layouts import read_layout
from pipeline.read.load import SUFFIXES, input_files, read_instance
from pipeline.read.reading import Reading
from pipeline.runtime.errors import InputError, located
from pipeline.runtime.files import check_writable, write_text
from pipeline.show.files import check_output, output_warnings, write_csv, write_result
from pipeline.show.pictures import Pictures
from pipeline.solver import execute
from pipeline.stages.journal import Observer
from pipeline.studies import compare_stages, sweep_points
from pipeline.verifier import verify as verify_result

Settings = TypeVar("Settings", Options, Question, Reading)


def run(arguments: Namespace) -> int:
    options, pictures = _settings(Options, arguments), _pictures(arguments)
    if options.mode == "sampling-only" and (arguments.certificate or arguments.start):
        raise InputError(
            "--sampling-only opens more than k centers, so --certificate and --start do not apply"
        )
    request = _request(arguments, _outputs(arguments))
    return _answer(
        arguments,
        request.instance,
        pictures,
        lambda observer, today: execute(request, options, observer, today).result,
    )


def fewest(arguments: Namespace) -> int:
    settings, pictures = (_settings(Options, arguments), _settings(Question, arguments)), _pictures(arguments)
    instance = _instance(arguments, _outputs(arguments))
    return _answer(arguments, instance, pictures, partial(find_fewest, instance, arguments.share, *settings))


def evaluate(arguments: Namespace) -> int:
    settings, pictures = (_settings(Options, arguments), _settings(Question, arguments)), _pictures(arguments)
    instance = _instance(arguments, _outputs(arguments))
    layout = _layout(arguments, "centers", instance)
    return _answer(arguments, instance, pictures, partial(score, instance, layout, arguments.norm, *settings))


def _answer(
    arguments: Namespace,
    instance: BaseInstance,
    pictures: Pictures,
    find: Callable[[Observer | None, Layout | None], Record],
) -> int:
    """Finds one result, and writes and shows it."""
    today = None if arguments.baseline is None else _layout(arguments, "baseline", instance)
    pictures.check(instance)
    for path in arguments.output:
        check_output(path, instance)
        for warning in output_warnings(path, instance):
            tell("warning", warning)
    with progress.solving() as observer, located(arguments.instance):
        result = find(observer, today)
    instance = result._instance  # a layout may have added sites
    # The answer is shown even if a file cannot be written, and written even if it cannot be shown.
    try:
        for path in arguments.output:
            write_result(path, instance, result)
        if arguments.certificate:
            result.save_certificate(arguments.certificate)
        pictures.of_run(instance, result)
    finally:
        _show(to_json(result.to_dict()) if arguments.json else summary.of_run(instance, result), [result])
    return _code([result])


def compare(arguments: Namespace) -> int:
    options, pictures = _settings(Options, arguments), _pictures(arguments)
    request = _request(arguments, [arguments.output, arguments.report, arguments.plot])
    pictures.check(request.instance)
    with progress.solving() as observer, located(arguments.instance):
        results = compare_stages(request, options, observer)
    text = to_json({key: result.to_dict() for key, result in results.items()})
    try:
        if arguments.output:
            write_text(arguments.output, text)
        pictures.of_comparison(request.instance, results)
    finally:
        _show(text if arguments.json else summary.of_comparison(request.instance, results), results.values())
    return _code(results.values())


def sweep(arguments: Namespace) -> int:
    options, pictures = _settings(Options, arguments), _pictures(arguments)
    instance = _instance(arguments, [arguments.output, arguments.report, arguments.plot])
    pictures.check(instance)
    with progress.solving() as observer, located(arguments.instance):
        points = list(
            sweep_points(
                instance,
                arguments.k,
                arguments.norm or [None],
                options,
                _settings(Question, arguments),
                observer,
            )
        )
    results = [point.result for point in points]
    if skipped := [k for k in sorted(set(arguments.k)) if k < results[0].k]:
        tell("warning", f"k up to {skipped[-1]} cannot serve every client, and is left out")
    text = to_json(
        {
            "format": FORMAT if results[0].question else 1,
            "results": [p.result.to_dict() | {"scores": p.scores} for p in points],
        }
    )
    try:
        if arguments.output and arguments.output.suffix.lower() == ".csv":
            header = (
                "k",
                "norm",
                "cost",
                "bound",
                "gap",
                "seconds",
                *(f"as {norm}" for norm in points[0].scores),
                *(["share"] if results[0].covered is not None else []),
            )
            rows = (
                (
                    r.k,
                    r.norm,
                    r.cost,
                    r.lower_bound,
                    r.gap,
                    r.seconds,
                    *p.scores.values(),
                    *([] if r.covered is None else [r.covered / instance.weights.sum()]),
                )
                for r, p in zip(results, points, strict=True)
            )
            write_csv(arguments.output, header, rows)
        elif arguments.output:
            write_text(arguments.output, text)
        pictures.of_sweep(instance, points)
    finally:
        _show(text if arguments.json else summary.of_sweep(instance, points), results)
    return _code(results)


def batch(arguments: Namespace) -> int:
    from pipeline.batch.plan import plan_tasks
    from pipeline.batch.runner import Where, run_batch
    from pipeline.batch.store import Store

    seeds, arguments.seed = arguments.seed or [0], None
    options, pictures = _settings(Options, arguments), _pictures(arguments)
    where, store = Where(arguments.jobs, arguments.scheduler, arguments.timeout), Store(arguments.out)
    grid = arguments.k or [None], arguments.norm or [None], seeds
    tasks = plan_tasks(
        arguments.paths,
        grid,
        _settings(Reading, arguments),
        options,
        arguments.compare,
        store,
        _settings(Question, arguments),
    )
    pictures.check(None)
    store.prepare()
    for path in filter(None, (arguments.report, arguments.plot)):
        check_writable(path)
    with progress.counting(len(tasks)) as advance:
        rows, reused = run_batch(tasks, store, where, advance)
    pictures.of_batch(rows)
    failed = [row for row in rows if row["status"] != "ok"]
    for row in failed:
        tell("failed", f"{row['name']}: {row['error']}")
    done = (
        f"{len(rows) - len(failed)} of {len(rows)} runs done ({reused} of them earlier), {len(failed)} failed"
    )
    print(plain(f"{done}; see {store.summary}"))
    return 1 if failed else 0


def inspect(arguments: Namespace) -> int:
    about = inspection.describe(_instance(arguments, []))
    _show(to_json(about) if arguments.json else inspection.lines_of(about), [])
    return 0


def verify(arguments: Namespace) -> int:
    instance = _instance(arguments, [])._asking(_settings(Question, arguments))
    verdict = verify_result(instance, arguments.result, arguments.certificate, strict=arguments.strict)
    print(*summary.of_verdict(verdict), sep="\n")
    return 0 if verdict else 1


def export(arguments: Namespace) -> int:
    if arguments.output.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{arguments.output}: the model file must be .lp or .mps")
    request = _request(arguments, [arguments.output])
    if request.question():
        raise InputError(
            "the augmented LP knows only plain distances, but the instance asks a planning question"
        )
    from pipeline.stages.export import export_model

    with located(arguments.instance):
        written = export_model(request, _settings(Options, arguments), arguments.output)
    print(plain(f"wrote {arguments.output}: {written}"))
    return 0


def _settings(kind: type[Settings], arguments: Namespace) -> Settings:
    given: dict[str, Any] = {f.name: getattr(arguments, f.name, None) for f in fields(kind)}
    return kind(**{name: value for name, value in given.items() if value is not None})


def _pictures(arguments: Namespace) -> Pictures:
    return Pictures(arguments.report, arguments.plot, arguments.basemap)


def _outputs(arguments: Namespace) -> list[Path | None]:
    return [*arguments.output, arguments.certificate, arguments.report, arguments.plot]


def _layout_file(given: str | None) -> Path | None:
    """A layout is a file if its name ends like one; ids seldom do."""
    return Path(given) if given and Path(given).suffix.lower() in SUFFIXES else None


def _layout(arguments: Namespace, name: str, instance: BaseInstance) -> Layout:
    given = getattr(arguments, name)
    return read_layout(
        _layout_file(given) or split_list(given), instance, f"--{name}", _settings(Reading, arguments)
    )


def _instance(arguments: Namespace, outputs: list[Path | None]) -> BaseInstance:
    """Reads the instance, once it is clear that every output can be written and replaces no input."""
    reading = _settings(Reading, arguments)
    taken = (
        {path.resolve() for path in input_files(arguments.instance, reading).values()}
        if any(outputs)
        else set()
    )
    taken |= {
        path.resolve()
        for name in ("centers", "baseline")
        if (path := _layout_file(getattr(arguments, name, None)))
    }
    for path in filter(None, outputs):
        check_writable(path)
        if path.resolve() in taken:
            raise InputError(f"{path}: is also an input or another output, and would be overwritten")
        taken.add(path.resolve())
    return read_instance(arguments.instance, reading)


def _request(arguments: Namespace, outputs: list[Path | None]) -> Request:
    instance, start = _instance(arguments, outputs), None
    if given := getattr(arguments, "start", None):
        with located(f"--start {given}" if given.lower().endswith(".json") else "--start"):
            ids = (
                read_object(Path(given)).get("center_ids")
                if given.lower().endswith(".json")
                else split_list(given)
            )
            start = positions(ids, instance.site_ids, "center_ids", "a site")
    with located(arguments.instance):
        return make_request(instance, arguments.k, arguments.norm, start, _settings(Question, arguments))


def _show(output: str | list[str], results: Iterable[Record]) -> None:
    for warning in dict.fromkeys(warning for result in results for warning in result.warnings):
        tell("warning", warning)
    sys.stdout.write(output if isinstance(output, str) else "\n".join(output) + "\n")


def _code(results: Iterable[Record]) -> int:
    return 130 if any(result.stopped == "interrupted" for result in results) else 0
