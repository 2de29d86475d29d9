"""Ever better certificates for a model, each one checked exactly.

Importing this loads no solver.
"""

from collections.abc import Iterator

from certified.model.loop import Model
from certified.search.center import find_center, find_equilibria
from certified.search.options import Options
from certified.search.outcome import Found, NotFound

__all__ = ["Found", "NotFound", "find", "find_center", "find_enough"]


def find(model: Model, options: Options) -> Iterator[Found]:
    """Yield certificates that `certified.check.check` accepts, each better than the last.

    Better means nearer to the model's requirements, and then larger by the objective. The search
    ends by itself, and the same input gives the same certificates. With none it raises NotFound.
    """
    from threadpoolctl import threadpool_limits

    from certified.sdp import resolve_solver
    from certified.search.problem import RegionProblem
    from certified.search.run import improve

    def steps() -> Iterator[Found]:
        resolve_solver(options.solver)
        equilibria = find_equilibria(model, options.guess)
        yield from improve(RegionProblem(model, equilibria.center, options), equilibria.notes)

    search = steps()
    while True:
        # With one thread the floats do not depend on the number of cores.
        with threadpool_limits(limits=1, user_api="blas"):
            found = next(search, None)
        if found is None:
            return
        yield found


def find_enough(model: Model, options: Options, wants_box: bool) -> Iterator[Found]:
    """Like `find`, up to the first certificate; with `wants_box`, the first that holds the box."""
    for found in find(model, options):
        yield found
        if not wants_box or model.initial_box is None or found.certificate.claim.box is not None:
            return
