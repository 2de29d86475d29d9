"""Which versions of Coq are tested, and how to get one on this system."""

import platform
import sys

TESTED = ("8.16", "8.20")

_APT = "`sudo apt install coq libcoq-bignums libcoq-coquelicot libcoq-flocq libcoq-interval`"
_OPAM = (
    "add Coq's `released` repository to opam, and run"
    " `opam install coq.8.20.1 coq-bignums coq-interval.4.11.1` and `eval $(opam env)`"
)
_PLATFORM = "install the Coq Platform 2025.01 and work in its Coq shell"
_ADVICE = {
    "debian": f"on Debian 12, Ubuntu 24.04 or later, run {_APT}; on older ones, {_OPAM}",
    "darwin": f"{_PLATFORM}; or {_OPAM}",
    "win32": f"run `wsl --install -d Debian` and work there, after {_APT}; or {_PLATFORM}",
}


def standing(version: str) -> str:
    """Whether this version is tested, in words."""
    tested = f"the tested versions are {' and '.join(TESTED)}"
    return tested if is_tested(version) else f"this version is untested: {tested}"


def is_tested(version: str) -> bool:
    return any(f"{version}.".startswith(f"{tested}.") for tested in TESTED)


def advice() -> str:
    return f"to get Coq (tested: {' and '.join(TESTED)}), {_ADVICE.get(_system(), _OPAM)}"


def _system() -> str:
    try:
        release = platform.freedesktop_os_release()
    except OSError:
        return sys.platform
    family = f"{release['ID']} {release.get('ID_LIKE', '')}".split()
    return "debian" if {"debian", "ubuntu"} & set(family) else sys.platform
