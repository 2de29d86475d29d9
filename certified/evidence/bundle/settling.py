"""Settled ranges and their chain as JSON data, and back from untrusted data."""

from collections.abc import Callable
from typing import Any

from certified.errors import InputError
from certified.evidence.bundle.entry import Entry
from certified.evidence.bundle.sets import decode_range, encode_matrix, encode_range
from certified.evidence.capture import Stage
from certified.evidence.certificate import Link, Witness
from certified.evidence.settling import MOST_LINKS, MOST_STEPS, Settled
from certified.model.loop import Model
from certified.model.numbers import number_text

_PLAIN_WITNESS = ("method", "rate", "sectors", "multipliers", "H", "S", "ranges", "pairs", "box")


def encode_settled(settled: Settled) -> dict[str, Any]:
    table = {"steps": settled.steps, "ranges": [*map(encode_range, settled.ranges)]}
    for key, stages in (("earlier", settled.earlier), ("from_box", settled.from_box)):
        if stages:
            table[key] = [
                {"after": s.after, "ranges": [*map(encode_range, s.ranges)]} for s in stages
            ]
    return table


def encode_link(link: Link, encode_witness: Callable[[Witness], Any]) -> dict[str, Any]:
    return {
        "wait": link.wait,
        "P": encode_matrix(link.P),
        "rate": number_text(link.rate),
        "floor": number_text(link.floor),
        "ranges": [*map(encode_range, link.ranges)],
        "witness": encode_witness(link.witness),
    }


def decode_settled(entry: Entry, model: Model) -> Settled:
    def stage(item: Entry, key: str) -> Stage:
        ranges = item["ranges"].at_most(len(model.signals)).each(decode_range)
        return Stage(_steps(item[key]), ranges)

    def stages(key: str) -> tuple[Stage, ...]:
        items = entry[key].at_most(MOST_LINKS)
        return items.each(lambda item: stage(item.table("after", "ranges"), "after"))

    last = stage(entry.table("steps", "ranges", "earlier", "from_box"), "steps")
    return Settled(last.after, last.ranges, stages("earlier"), stages("from_box"))


def decode_chain(entry: Entry, decode_witness: Callable[[Entry], Witness]) -> tuple[Link, ...]:
    def link(item: Entry) -> Link:
        item = item.table("wait", "P", "rate", "floor", "ranges", "witness")
        item = item.at_most(entry.most_items)
        return Link(
            wait=_steps(item["wait"]),
            P=item["P"].matrix(),
            rate=item["rate"].number(),
            floor=item["floor"].number(),
            ranges=item["ranges"].each(decode_range),
            witness=decode_witness(item["witness"].table(*_PLAIN_WITNESS)),
        )

    return entry.at_most(MOST_LINKS).each(link)


def _steps(entry: Entry) -> int:
    steps = entry.index()
    if not 0 <= steps <= MOST_STEPS:
        raise InputError(f"{entry.where} must lie between 0 and {MOST_STEPS}")
    return steps
