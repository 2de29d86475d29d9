"""Invariance by flights of one step: halve each cell until its image lies in the ellipsoid."""

import numpy as np

from certified.check.capture.flights import Flyer
from certified.evidence.capture import MOST_DEPTH, ONE_STEP, Cover, most_cells
from certified.exact import Floats
from certified.search.audit.frame import ClaimFrame
from certified.search.basin.assemble import preorder
from certified.search.basin.costs import step_costs
from certified.search.basin.covering import Clock
from certified.search.basin.effort import Budget
from certified.search.basin.flying import in_chunks
from certified.search.basin.problem import frame_for
from certified.search.basin.starts import Round
from certified.search.basin.tables import choose_tables
from certified.search.basin.tree import Indices, Mask, Tree
from certified.search.simulation import finite

_ROOM = 1 + 1e-6
"""For a checker that rounds differently. A slow loop has little more to spare in one step."""
_SAMPLES = 400
_CELL = 4e-4
"""Nominal seconds to read a cell and, for about every other one, to show exactly that it misses."""


def invariant_cover(frame: ClaimFrame, budget: Budget, clock: Clock) -> Cover | None:
    """Not checked. None if it would take too many cells, as where V hardly falls on the edge."""
    loop, claimed = frame.loop, frame.claimed
    region = Round(frame.center, _ROOM, claimed.P.floats)
    T = frame_for(claimed.P.floats, claimed.P, _ROOM)
    operands = finite(frame.simulator.neurons(frame.states(frame.scatter(_SAMPLES)))[0])
    low, high = operands.min(axis=0), operands.max(axis=0)
    tables = choose_tables(loop, frame.center, low, high, (high - low) / 2)
    flyer = Flyer(loop, (), claimed.center, T, 0, tables)
    allowed = min(budget.replay / (step_costs(loop, 0)[1] + _CELL), most_cells(loop))
    tree, weights = Tree(*region.root()), np.linalg.norm(T.floats, axis=0)
    leaves = np.zeros(1, dtype=np.intp)

    def fly(part: slice) -> tuple[Mask, Floats]:
        low, high = tree.low[leaves[part]], tree.high[leaves[part]]
        with np.errstate(all="ignore"):
            following = flyer.step(flyer.start(low, high))[0]
            lengths = finite(np.linalg.norm(following.sides, axis=2))
            return flyer.level(following) * _ROOM <= 1, 2 * lengths + (high - low) * weights

    while len(leaves := _meeting(region, tree, leaves)):
        landed, blame = map(np.concatenate, zip(*in_chunks(fly, len(leaves)), strict=True))
        tree.rank[leaves[landed]] = 1
        failed = leaves[~landed]
        is_too_many = (len(tree) + 1) // 2 + len(failed) > allowed
        if is_too_many or (tree.depth[failed] >= MOST_DEPTH).any() or clock.is_late():
            return None
        leaves = tree.cut(failed, blame[~landed].argmax(axis=1))
    takeoff = np.where(tree.rank < np.inf, ONE_STEP.takeoff, -1)
    nodes = tuple(preorder(tree, takeoff, np.full(len(tree), ONE_STEP.steps)))
    return Cover(tuple(tree.low[0].tolist()), tuple(tree.high[0].tolist()), nodes, T, 0, tables)


def _meeting(region: Round, tree: Tree, leaves: Indices) -> Indices:
    return leaves[region.priority(tree.low[leaves], tree.high[leaves]) <= region.radius]
