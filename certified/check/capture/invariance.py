"""An ellipsoid is invariant if one step takes each cell of a cover of it into it."""

import numpy as np

from certified.check.capture.cells import Cells
from certified.check.capture.cover import batch_size, check_frame
from certified.check.capture.flights import Flyer
from certified.check.capture.starts import check_starts
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.capture import ONE_STEP, Cover, Flight, capture_of_ellipsoid
from certified.evidence.sets import Ellipsoid
from certified.model.loop import Loop


def check_invariance(loop: Loop, region: Ellipsoid, cover: Cover, deadline: Deadline) -> None:
    """Raises Rejected. No formula leaves its domain on the ellipsoid either."""
    check_frame(loop, cover, region.P)
    if any(isinstance(node, Flight) and node != ONE_STEP for node in cover.tree):
        raise Rejected("in a cover that proves invariance, every flight must be 0+1")
    cells = Cells.of(cover)
    check_starts(capture_of_ellipsoid(region, 1), region.center, cover, cells, deadline)
    flyer = Flyer(loop, (), region.center, cover.frame, cover.kept, cover.tables)
    flown, size = np.flatnonzero(~cells.is_open), batch_size(loop, cover)
    with np.errstate(all="ignore"):  # a failed flight has a level of NaN
        for first in range(0, len(flown), size):
            deadline.enforce("replaying the flights")
            batch = flown[first : first + size]
            following = flyer.step(flyer.start(cells.low[batch], cells.high[batch]))[0]
            if not (flyer.level(following) <= 1).all():
                raise Rejected("one step is not shown to take every cell into the ellipsoid")
