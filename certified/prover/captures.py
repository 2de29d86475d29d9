"""A capture and its cover, as the templates print them."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from certified.errors import Rejected
from certified.evidence.capture import (
    LAST_STEP,
    MOST_DEPTH,
    MOST_KEPT,
    Capture,
    Cover,
    Cut,
    Flight,
    excess_of,
)
from certified.evidence.certificate import Certificate
from certified.model.loop import Loop
from certified.prover import syntax

SHARES = 24
"""Of a long replay. They divide evenly among 2, 3, 4, 6 or 8 processes, and the script is the same
on every machine."""
_LONG_REPLAY = 10**8
"""Multiply-adds: about 5 s. Below this, starting more processes costs more than it saves."""
_NODE_WORK = 6
"""A node costs about as much as so many weights."""
_DIGIT_BITS, _DIGITS_PER_WORD = 6, 10
"""As `Trees.unpack` reads them."""
_MORE = 1 << (_DIGIT_BITS - 1)
_WORDS_PER_LIST = 200
"""Coq's parser recurses along a list, so a long one is written as a list of lists."""


@dataclass(frozen=True)
class Replay:
    """One capture of a script. `name` ends the name of each of its definitions."""

    name: str
    capture: Capture
    cover: Cover
    shares: int

    @staticmethod
    def of(name: str, capture: Capture, cover: Cover, loop: Loop) -> "Replay":
        """Raises Rejected for what cannot be written, or would take Coq too long to refuse."""
        flights = [node for node in cover.tree if isinstance(node, Flight)]
        if excess := excess_of(flights, loop):
            raise Rejected(f"a cover has {excess}")
        counts = [capture.steps, *(stage.after for stage in capture.envelope)]
        counts += (min(flight.takeoff, flight.steps) for flight in flights)
        corners = [(cover.low, cover.high), *((box.low, box.high) for box in capture.boxes)]
        if not (
            all(0 <= count <= LAST_STEP for count in counts)
            and all(len(low) == len(high) == loop.states for low, high in corners)
            and all(0 <= node.axis < loop.states for node in cover.tree if isinstance(node, Cut))
            and 0 <= cover.kept <= MOST_KEPT
        ):
            raise Rejected("a capture or its cover does not fit the model")
        if capture.radius is None and capture.ellipsoid is None and not capture.boxes:
            raise Rejected("a capture claims no starts")
        work = sum(flight.steps for flight in flights) * _step_work(loop, cover.kept)
        return Replay(name, capture, cover, SHARES if work > _LONG_REPLAY else 1)

    @property
    def sets(self) -> dict[str, str]:
        """Each set of starts: as the checker takes it, and as the theorem says that x is in it."""
        name, capture, sets = self.name, self.capture, {}
        if capture.radius is not None:
            sets[f"Ball radius{name}"] = f"in_ball (center region) (real radius{name}) x"
        if capture.boxes:
            sets[f"Boxes boxes{name}"] = f"in_any (map real_box boxes{name}) x"
        if capture.ellipsoid is not None:
            sets[f"Inner outline{name}"] = f"(V outline{name} x <= 1)%R"
        return sets

    @property
    def boxes(self) -> str:
        sides = (map(syntax.side, box.low, box.high) for box in self.capture.boxes)
        return syntax.stacked(map(syntax.listed, sides))

    @property
    def envelope(self) -> str:
        stages = []
        for stage in self.capture.envelope:
            ranges = (f"({r.signal}%nat, {syntax.side(r.low, r.high)})" for r in stage.ranges)
            stages.append(f"({stage.after}%N, {syntax.listed(ranges)})")
        return syntax.stacked(stages)

    @property
    def root(self) -> str:
        sides = zip(self.cover.low, self.cover.high, strict=True)
        return syntax.listed(f"({syntax.binary(a)}, {syntax.binary(b)})" for a, b in sides)

    @property
    def tables(self) -> str:
        tables = ((t.function, _nested(map(syntax.binary, t.knots))) for t in self.cover.tables)
        return syntax.stacked(f"({syntax.activation(f)}, {knots}%float)" for f, knots in tables)

    @property
    def tree(self) -> str:
        """The arguments of `Trees.unpack`, but for the root."""
        digits = [digit for code in _codes(self.cover) for digit in _digits(code)]
        words = (
            sum(
                digit << _DIGIT_BITS * i
                for i, digit in enumerate(digits[at : at + _DIGITS_PER_WORD])
            )
            for at in range(0, len(digits), _DIGITS_PER_WORD)
        )
        return f"{MOST_DEPTH} {_nested(map(hex, words))}%uint63"

    @property
    def all_flown(self) -> str:
        """The proof of `Replay.all_shares`."""
        conjuncts = (f"(conj flown{self.name}_{share} " for share in reversed(range(self.shares)))
        return "".join(conjuncts) + "Logic.I" + ")" * self.shares


def replays_of(certificate: Certificate) -> list[Replay]:
    model, captures, covers = (
        certificate.model,
        certificate.claim.captures,
        certificate.witness.covers,
    )
    if len(captures) != len(covers):
        raise Rejected("each claimed capture needs one cover in the witness")
    ranges = (r for capture in captures for stage in capture.envelope for r in stage.ranges)
    if not all(0 <= bound.signal < len(model.signals) for bound in ranges):
        raise Rejected("a range is claimed for a signal that the model lacks")
    pairs = enumerate(zip(captures, covers, strict=True), 1)
    return [Replay.of(str(number), *pair, model.loop) for number, pair in pairs]


def flight_lemmas(replays: Sequence[Replay]) -> list[str]:
    """One for each share of the flights. None of them needs another."""
    return [
        f"Lemma flown{replay.name}_{share} : Evidence.Cover{replay.name}.run {share}%nat"
        " = Checker.Accepted.\nProof. Claims.run_checker. Defined.\n"
        for replay in replays
        for share in range(replay.shares)
    ]


def lemmas_apart(replays: Sequence[Replay]) -> list[str]:
    """Those that are worth checking in several processes."""
    return flight_lemmas(replays) if any(replay.shares > 1 for replay in replays) else []


def _step_work(loop: Loop, kept: int) -> int:
    matrices = (loop.A, loop.B, loop.C, loop.D)
    weights = sum(bool(value) for matrix in matrices for value in matrix.raw.entries())
    return (weights + _NODE_WORK * (loop.states + loop.neurons)) * (2 * loop.states + kept)


def _codes(cover: Cover) -> Iterator[int]:
    for node in cover.tree:
        if isinstance(node, Flight):
            yield from (1 + len(cover.low) + node.steps, node.takeoff)
        else:
            yield 0 if node is None else 1 + node.axis


def _digits(number: int) -> list[int]:
    digits = [number % _MORE]
    while number := number // _MORE:
        digits.insert(0, number % _MORE + _MORE)
    return digits


def _nested(items: Iterator[str]) -> str:
    lists = iter(lambda: list(itertools.islice(items, _WORDS_PER_LIST)), [])
    return f"(List.concat {syntax.stacked(map(syntax.listed, lists))})"
