"""What every binary reader shares: its contract, and guards around other people's parsers."""

import importlib
import io
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from certified.errors import CertifiedError, InputError, ResourceError
from certified.model import limits
from certified.model.numbers import quoted

Array = NDArray[Any]


@dataclass(frozen=True)
class Layout:
    """What a file tells beside its arrays."""

    is_ordered: bool = False
    """The names are in the order in which a module made its layers."""
    tables: Collection[str] = ()
    """Names of dictionaries within the file, as opposed to prefixes of dotted names."""
    modules: Collection[str] = ()
    """Names of torch modules, also of those without weights."""
    objects: Mapping[str, str] = field(default_factory=dict)
    """Pickled objects, which are never loaded: each one's name, and what would build it."""
    values: Collection[str] = ()
    """Names of plain numbers and texts."""
    tied: Mapping[str, str] = field(default_factory=dict)
    """For an array that is stored under another name, that name."""


class Variables(Protocol):
    """A file of named arrays. Each is unpacked only when it is asked for."""

    layout: Layout

    def names(self) -> Collection[str]: ...

    def array(self, name: str, where: str) -> Any: ...


class Named:
    """`Variables` from one function per name."""

    def __init__(
        self, loaders: Mapping[str, Callable[[str], Array]], layout: Layout | None = None
    ) -> None:
        self.loaders, self.layout = loaders, layout or Layout()

    def names(self) -> Collection[str]:
        return self.loaders.keys()

    def array(self, name: str, where: str) -> Array:
        if name not in self.loaders:
            raise missing(name, self.loaders, where)
        return self.loaders[name](where)


def listed(names: Collection[str]) -> str:
    more = f" and {len(names) - 40} more" if len(names) > 40 else ""
    return ", ".join(map(quoted, list(names)[:40])) + more or "nothing"


def missing(name: str, held: Collection[str], where: str, holder: str = "the file") -> InputError:
    return InputError(f"{where}: there is no {quoted(name)}; {holder} holds {listed(held)}")


def optional_library(module: str, extra: str, where: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ResourceError(
            f"{where}: reading this needs {module}: pip install 'certified-rnn[{extra}]'"
        ) from None


@contextmanager
def parsing(where: str, form: str) -> Iterator[None]:
    """Report whatever a damaged file makes a parser raise: the libraries document no list."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except CertifiedError:
        raise
    except Exception as error:
        cause = quoted(str(error) or type(error).__name__)[1:-1]
        raise InputError(f"{where}: the file is damaged or is not {form} ({cause})") from None


def check_unpacked(size: int, where: str) -> None:
    if size > limits.UNPACKED_BYTES:
        limit = limits.UNPACKED_BYTES >> 20
        raise InputError(f"{where}: the file unpacks to more than the limit of {limit} MiB")


def open_zip(data: bytes, where: str) -> zipfile.ZipFile:
    # Listing the entries takes time and memory by their number. Each has this signature.
    if data.count(b"PK\x01\x02") > limits.ARCHIVE_ENTRIES:
        raise InputError(
            f"{where}: the archive has more than the limit of {limits.ARCHIVE_ENTRIES} entries"
        )
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    check_unpacked(sum(member.file_size for member in members), where)
    # Only these two methods stop unpacking at the size that the archive declares.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError(f"{where}: the archive uses a compression other than deflate")
    if len({member.filename for member in members}) < len(members):
        raise InputError(f"{where}: the archive holds two entries of the same name")
    return archive


def unpack(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size)


def unpack_within(archive: zipfile.ZipFile, name: str, limit: int, where: str) -> bytes:
    if archive.getinfo(name).file_size > limit:
        raise InputError(
            f"{where}: {quoted(name)} unpacks to more than the limit of {limit >> 20} MiB"
        )
    return unpack(archive, name)


def from_buffer(data: bytes, dtype: str) -> Array:
    """Little-endian numbers. A bfloat16 is the upper half of a float32."""
    if dtype == "bfloat16":
        return np.asarray(np.frombuffer(data, "<u2").astype("<u4") << 16).view("<f4")
    return np.frombuffer(data, np.dtype(dtype).newbyteorder("<"))


def is_module(value: Any) -> bool:
    """Whether this is a live torch module. Asking loads neither torch nor its reader."""
    return hasattr(value, "state_dict") and hasattr(value, "forward")
