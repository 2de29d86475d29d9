"""What the search tells the user beside a certificate, or in place of one."""

from certified.numerals import show
from certified.search.candidate import Candidate
from certified.search.center import Equilibria
from certified.search.setting import Setting


def about_equilibria(equilibria: Equilibria) -> tuple[str, ...]:
    if not equilibria.others:
        return ()
    nearest = equilibria.others[0]
    where = ", ".join(
        [show(float(round(value, 12))) for value in nearest[:6]] + ["..."] * (len(nearest) > 6)
    )
    return (
        f"the loop has other equilibria, such as ({where}); the one nearest the guess, or else the "
        "origin, was taken",
    )


def about_region(candidate: Candidate) -> tuple[str, ...]:
    if not candidate.is_capped or candidate.system.is_global:
        return ()
    return ("the region reached the search's cap on its size, so a larger one may be provable",)


def why_nothing(setting: Setting) -> str:
    options = setting.options
    if options.h is not None:
        reason = f"narrowing has no solution at h = {show(options.h)}; try a larger h, or none"
    elif options.method == "global":
        reason = "the global condition has no solution; try the method auto for a region"
    elif options.method != "auto":
        reason = f"the method {options.method} found no region; try the method auto"
        if options.solver and options.solver.strip().lower() != "builtin":
            reason += ", or the built-in solver"
    elif any(neuron.at_kink for neuron in setting.neurons):
        reason = (
            "an activation has a kink at the equilibrium, and no quadratic V shrinks for all its "
            "slopes from 0 to 1; try a bias that moves it off the kink, or a smooth activation"
        )
    else:
        reason = "no solution survived the exact check; try other units, or another solver"
    return reason + (", or a rate nearer to 1" if options.rate else "")
