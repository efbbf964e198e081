"""`verify`: checks a result against its instance, and its bound against a certificate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.problem.grammar import NormSpec
from pipeline.problem.instance import BaseInstance
from pipeline.problem.problem import Problem, members
from pipeline.problem.request import make_request
from pipeline.proof.certificate import certified_bound
from pipeline.read.json_files import check_format, read_object
from pipeline.result import FORMAT, Result, relative_gap
from pipeline.runtime.clock import Clock
from pipeline.runtime.errors import InputError, located, quote
from pipeline.runtime.threads import using_threads

_TOLERANCE = 1e-9
_MEMORY = 256.0
Source = dict[str, Any] | str | PathLike[str]


@dataclass(frozen=True)
class Verdict:
    """True if nothing is wrong. `lower_bound` is what the certificate proves; None without one."""

    problems: list[str]
    cost: float | None = None
    lower_bound: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def accepted(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.accepted


def verify(
    instance: BaseInstance,
    result: Result | Source,
    certificate: Source | None = None,
    *,
    norm: NormSpec | None = None,
) -> Verdict:
    """Recompute the cost of `result`, and from `certificate` its lower bound.

    Both may be paths or the files' content; a `Result` brings its own certificate. k and the norm are
    the result's. `norm` is needed only if that was a function.
    """
    if isinstance(result, Result):
        certificate = certificate or (result.certificate() if result._certificate else None)
        result = result.to_dict()
    claims, proof = _content(result), None if certificate is None else _content(certificate)
    if norm is None and str(claims.get("norm")).startswith("callable:"):
        raise InputError("the result's norm was a Python function; pass it to pipeline.verify as norm=")
    try:
        request = make_request(instance, claims["k"], norm or str(claims["norm"]))
        problem = request.problem(_MEMORY if proof else 0, Clock())
        if problems := list(_center_problems(instance, claims)):
            return Verdict(problems)
        values = instance._distances.nearest(np.array(claims["centers"]))[1]
        cost = problem.solution(np.array(claims["centers"]), values[request.clients]).cost
        problems = [*_assignment_problems(instance, claims, values), *_figure_problems(claims, cost)]
        with using_threads(None):
            bound = None if proof is None else certified_bound(problem, proof)
        if proof is not None and bound is not None:
            problems += _certificate_problems(claims, proof, bound)
    except (ValueError, LookupError, TypeError, ArithmeticError, AttributeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        return Verdict([f"the result or certificate is malformed, or is for another instance: {cause}"])
    return Verdict(problems, cost, bound, tuple(_notes(instance, problem, claims, proof)))


def _content(source: Source) -> dict[str, Any]:
    with located("the content" if isinstance(source, dict) else source):
        content = source if isinstance(source, dict) else read_object(Path(source))
        check_format(content, FORMAT)
    return content


def _center_problems(instance: BaseInstance, claims: dict[str, Any]) -> Iterator[str]:
    centers, k = claims["centers"], claims["k"]
    if not centers or not all(type(site) is int and 0 <= site < instance.n_sites for site in centers):
        yield f"centers must be site positions from 0 to {instance.n_sites - 1}"
        return
    if len(set(centers)) < len(centers):
        yield "a center is listed twice"
    if claims["mode"] != "sampling-only" and len(centers) != k:
        yield f"there are {len(centers)} centers, but k is {k}"
    if claims["mode"] == "sampling-only" and claims["lower_bound"] is not None:
        yield "a sampling-only result cannot have a lower bound"
    if closed := set(instance.fixed) - set(centers):
        yield f"the fixed site {quote(instance.site_ids[min(closed)])} is not open"
    if list(map(str, claims["center_ids"])) != [str(instance.site_ids[site]) for site in centers]:
        yield "center_ids are not the ids of the centers"


def _assignment_problems(instance: BaseInstance, claims: dict[str, Any], nearest: Any) -> Iterator[str]:
    centers, assignment = claims["centers"], claims["assignment"]
    slot_of = {site: slot for slot, site in enumerate([*centers, None])}
    if len(assignment) != instance.n_clients or not set(assignment) <= set(slot_of):
        yield f"the assignment must name a center for each of the {instance.n_clients} clients"
        return
    paid, groups = (
        np.full(len(assignment), np.inf),
        members(np.array([slot_of[s] for s in assignment]), len(slot_of)),
    )
    for site, clients in zip(centers, groups, strict=False):
        paid[clients] = instance._distances.block(clients, np.array([site]))[:, 0]
    if (wrong := paid > nearest * (1 + _TOLERANCE)).any():
        yield f"client {quote(instance.ids[int(wrong.argmax())])} is not assigned to its nearest center"
    for cluster in claims.get("clusters", ()):
        clients = groups[slot_of[cluster["center"]]]
        weights = instance.weights[clients]
        actual = len(clients), weights.sum(), paid[clients][weights > 0].max(initial=0.0)
        same = all(map(_close, actual, (cluster["clients"], cluster["load"], cluster["radius"])))
        if not same or str(cluster["id"]) != str(instance.site_ids[cluster["center"]]):
            yield f"the figures of center {quote(cluster['id'])} do not match the assignment"


def _figure_problems(claims: dict[str, Any], cost: float) -> Iterator[str]:
    bound = claims["lower_bound"]
    if not _close(cost, math.inf if claims["cost"] is None else claims["cost"]):
        yield f"the cost is {cost!r}, not {claims['cost']!r}"
    if bound is not None and not 0 <= bound <= cost * (1 + _TOLERANCE):
        yield f"the lower bound {bound!r} is not between 0 and the cost"
    gap = None if bound is None else relative_gap(cost, bound)
    if (gap is None) != (claims["gap"] is None) or (
        gap is not None and not _close(1 + gap, 1 + claims["gap"])
    ):
        yield f"the gap is {gap!r}, not {claims['gap']!r}"
    if claims["optimal"] and (bound is None or not _close(bound, cost)):
        yield "the result claims to be optimal, but its bound is below its cost"


def _certificate_problems(claims: dict[str, Any], proof: dict[str, Any], bound: float) -> Iterator[str]:
    if (proof["k"], proof["norm"]) != (claims["k"], claims["norm"]):
        yield f"the certificate is for k = {quote(proof['k'])} and norm {quote(proof['norm'])}"
    if not proof["lower_bound"] <= bound * (1 + _TOLERANCE):
        yield f"the certificate proves a lower bound of {bound!r}, not its own {proof['lower_bound']!r}"
    by_solver = claims.get("bound_source") == "mip" and proof["solver_bound"] == claims["lower_bound"]
    if not by_solver and not (claims["lower_bound"] or 0) <= bound * (1 + _TOLERANCE):
        yield f"the certificate proves a lower bound of {bound!r}, not the result's {claims['lower_bound']!r}"


def _notes(
    instance: BaseInstance, problem: Problem, claims: dict[str, Any], proof: dict[str, Any] | None
) -> Iterator[str]:
    yield f"checked for k = {problem.k} and norm {quote(claims['norm'])}"
    if instance.k not in (None, problem.k):
        yield f"the instance file has k = {instance.k}"
    if claims["lower_bound"] is not None and proof is None:
        yield "the lower bound was not checked: that needs the certificate"
    elif claims.get("bound_source") == "mip":
        yield f"the result's bound {claims['lower_bound']!r} rests on the MIP solver, and was not checked"


def _close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_TOLERANCE)
