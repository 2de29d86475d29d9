"""A run that writes no bundle says so of any older one that it leaves in that place."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec, TypeVar

from certified.errors import CertifiedError

P = ParamSpec("P")
T = TypeVar("T")

_SIGNS = ("certificate.json", "report.html")
"""A folder with either can be taken for a result. Named here so that this module stays light."""


def stale_notes(places: Iterable[object]) -> list[str]:
    """A sentence for each of these places that holds a bundle."""
    paths = (os.fsdecode(place) for place in places if isinstance(place, str | os.PathLike))
    return [
        f"{path} is stale: it is from an earlier run, and was left as it is"
        for path in paths
        if path and any(os.path.exists(os.path.join(path, name)) for name in _SIGNS)
    ]


def tell_stale(error: BaseException, places: Iterable[object]) -> None:
    """Add those sentences to the notes of an exception, and to the message of one of ours."""
    for note in stale_notes(places):
        if note not in getattr(error, "__notes__", ()):
            error.add_note(note)
            if isinstance(error, CertifiedError):
                error.args = (f"{error}; {note}",)


@contextmanager
def stale_on_failure(places: Iterable[object]) -> Iterator[None]:
    """`places` is read at the moment of failure, so a caller can strike off what it has written."""
    try:
        yield
    except BaseException as error:
        tell_stale(error, places)
        raise


def naming_stale_bundle(command: Callable[P, T]) -> Callable[P, T]:
    """For a command whose keyword `out` is the place of its bundle."""

    @wraps(command)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> T:
        with stale_on_failure([kwargs.get("out")]):
            return command(*args, **kwargs)

    return guarded
