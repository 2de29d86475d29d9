"""What the search tells the user beside a certificate, or in place of one."""

from collections.abc import Sequence

from certified.model.loop import PRODUCT
from certified.numerals import show
from certified.search.candidate import Candidate
from certified.search.methods.absolute import without_global_sector
from certified.search.problem import RegionProblem


def about_region(candidate: Candidate) -> tuple[str, ...]:
    notes = []
    if candidate.is_capped and not candidate.form.is_global:
        notes.append(
            "the region reached the search's cap on its size, so a larger one may be provable"
        )
    solver = candidate.problem.options.solver
    if solver and not candidate.by_sdp:
        notes.append(f"this P was found with no SDP, so it is not the work of the solver {solver}")
    return tuple(notes)


def why_not_applicable(method: str, functions: Sequence[str]) -> str:
    names = " or ".join("a product" if name == PRODUCT else name for name in functions)
    return f"the method {method} does not apply to a loop with {names}; try the method local"


def why_nothing(problem: RegionProblem) -> str:
    options = problem.options
    if options.h is not None:
        reason = f"narrowing has no solution at h = {show(options.h)}; try a larger h, or none"
    elif options.method == "global" and (steep := without_global_sector(problem)):
        return why_not_applicable("global", steep)
    elif options.method == "global":
        reason = "the global condition has no solution; try the method auto for a region"
    elif options.method != "auto":
        reason = f"the method {options.method} found no region; try the method auto"
        if options.solver and options.solver.strip().lower() != "builtin":
            reason += ", or the built-in solver"
    elif problem.model.disturbances:
        reason = (
            "no ellipsoid was found that stays invariant under every disturbance; try narrower"
            " ranges, or a controller with more authority"
        )
    elif any(neuron.at_kink for neuron in problem.neurons):
        reason = (
            "an activation has a kink at the equilibrium, and no quadratic V was found that shrinks"
            " on all sides of it; try a bias that moves it off the kink, or a smooth activation"
        )
    else:
        reason = "no solution survived the exact check; try other units, or another solver"
    return reason + (", or a rate nearer to 1" if options.rate else "")
