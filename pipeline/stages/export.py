"""The augmented LP of stage 2, written as a model file."""

from pathlib import Path

import numpy as np

from lp.readable import augmented_model
from pipeline.problem.feasible import reaching_centers
from pipeline.problem.options import Options
from pipeline.problem.request import Request
from pipeline.runtime.clock import Clock
from pipeline.runtime.files import replacing
from pipeline.runtime.limits import require_memory
from pipeline.runtime.threads import using_threads
from pipeline.stages.journal import Journal, Run
from pipeline.stages.relax import Walk
from pipeline.stages.sample import quick_solutions, sample_sites
from pipeline.stages.sparsify import sparsify


def export_model(request: Request, options: Options, path: Path) -> str:
    """Write the LP for the first vector of the walk, with all its columns. Returns a description.

    Variables are named by site position, so no text of the user's enters the file.
    """
    run = Run(options, np.random.default_rng(options.seed), Clock(), Journal())
    with using_threads(options.threads):
        problem = request.problem(options.memory, run.clock)
        reaching_centers(problem, request.client_id, run.clock)
        sampled = sample_sites(problem, quick_solutions(problem, run), run)
        walk = Walk(problem, sparsify(problem, sampled))
    size = len(sampled.sample.sites)
    require_memory(100.0 * size**2 + 2000.0 * walk.locations.allowed_pairs(walk.first).sum(), "this model")
    model = augmented_model(walk.locations, walk.first, walk.proxy, sampled.sample.sites.tolist())
    with replacing(path) as draft:
        (model.writeLP if path.suffix.lower() == ".lp" else model.writeMPS)(str(draft))
    shape = f"{model.numVariables():,} variables, {model.numConstraints():,} rows"
    return f"the augmented LP on {size} sampled sites: {shape}"
