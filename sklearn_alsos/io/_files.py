"""From a path or an open file to a stream of known kind. The content tells the kind."""

import bz2
import gzip
import io
import lzma
import os
import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any
from zipfile import BadZipFile

from .._fitting.memory import require_memory
from ._limits import MAX_BYTES, MAX_LOADED_BYTES, REMEDY, check_size

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

#: A file is read in pieces of so many bytes, and a copy leaves memory at so many.
_CHUNK = 2**20
_SPOOLED = 2**25
_COMPRESSED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_EXPORT = "Write the matrix as CSV from there."
_LOAD = "Load it with {}, and pass the estimator the result."
#: How the files that are not read begin, what they are, and what to do.
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": (
        "an old (.xls) or password-protected workbook",
        "Save it as xlsx, without a password.",
    ),
    rb"\x89HDF": ("an HDF5 file, as BIOM tables are", _LOAD.format("h5py")),
    rb"PAR1[\x00-\x1f]": ("a Parquet file", _LOAD.format("pandas.read_parquet")),
    rb"ARROW1\0": ("a Feather file", _LOAD.format("pandas.read_feather")),
    rb"\x93NUMPY": ("a NumPy array", _LOAD.format("numpy.load")),
    rb"MATLAB \d\.\d MAT": ("a MATLAB file", _LOAD.format("scipy.io.loadmat")),
    rb"<stata_dta>": ("a Stata file", _LOAD.format("pandas.read_stata")),
    rb"\0{12}\xc2\xea\x81\x60": ("a SAS file", _LOAD.format("pandas.read_sas")),
    rb"RD[AXB][23]\n|X\n\0\0\0[\2\3]": ("an R data file", _EXPORT),
    rb"\x80[\2-\5]": ("a Python pickle", _EXPORT),
    rb"(?s).{40}ASCII SPSS PORT": ("a portable SPSS file", "Save it as sav."),
    rb"(?s).{257}ustar": ("a tar archive", "Unpack it."),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard archive", "Unpack it."),
    rb"7z\xbc\xaf|Rar!\x1a": ("a 7z or RAR archive", "Unpack it."),
    rb"%PDF-": ("a PDF file", "Copy the table into a text file."),
    rb"%%MatrixMarket": ("a Matrix Market file", _LOAD.format("scipy.io.mmread")),
    rb"(?i)\s*<(\?xml|!doctype|html)": ("XML or HTML", "Save the table as CSV."),
    rb'\s*(\{\s*"|\[\s*[\[{])': ("JSON", _LOAD.format("pandas.read_json")),
    rb"(?i)\*vertices\s+\d": ("a Pajek network", "Export it in UCINET's DL format."),
    rb">.*\r?\n[A-Za-z*-]{20}": ("FASTA sequences", "Compute their distances first."),
    rb"\s*\(+[^\s(),:]+:[\d.]": ("a Newick tree", "Compute its distances first."),
}


@dataclass(frozen=True)
class File:
    """Bytes that can be read again from the start.

    Attributes
    ----------
    was_text : whether they were encoded here, as UTF-8, from a file in text mode.
    """

    stream: IO[bytes]
    name: str
    was_text: bool = False

    def start(self, size: int) -> bytes:
        """Return at most so many of the first bytes."""
        with self._unpacking():
            self.stream.seek(0)
            return self.stream.read(size)

    def chunks(self) -> Iterator[bytes]:
        """Yield all bytes, and refuse to go beyond the limit."""
        total = 0
        with self._unpacking():
            self.stream.seek(0)
            while chunk := self.stream.read(_CHUNK):
                total += len(chunk)
                check_size(total, MAX_BYTES, "bytes when unpacked", self.name)
                yield chunk

    def whole(self) -> bytes:
        """Return the content of a file that another library will read."""
        size = 0
        for chunk in self.chunks():
            size += len(chunk)
            check_size(size, MAX_LOADED_BYTES, "bytes", self.name)
        require_memory(2 * size, f"Reading {self.name}", REMEDY)
        return self.start(size)

    @contextmanager
    def _unpacking(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError, zlib.error, lzma.LZMAError, BadZipFile) as error:
            if getattr(error, "errno", None):  # the system's own
                raise
            raise ValueError(
                f"{self.name} is damaged or cut short: {error}. Copy it again."
            ) from error


@contextmanager
def opened(source: Source) -> Iterator[File]:
    """Give the content of a file, unpacked if it is compressed."""
    with ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            source = stack.enter_context(Path(source).expanduser().open("rb"))
        if not hasattr(source, "read"):
            raise TypeError(
                f"path must be a file's name or an open file, not "
                f"{type(source).__name__}. Data in memory can go straight to an "
                "estimator."
            )
        file = _rereadable(source, stack)
        for signature, unpack in _COMPRESSED.items():
            if not file.was_text and re.match(signature, file.start(10)):
                file.stream.seek(0)
                file = File(stack.enter_context(unpack(file.stream)), file.name)
                break
        start = file.start(512)
        for signature, (kind, remedy) in _FOREIGN.items():
            if re.match(signature, start):
                raise ValueError(f"{file.name} is {kind}, which is not read. {remedy}")
        yield file


def _rereadable(source: Any, stack: ExitStack) -> File:
    """Take a plain file as it is, and copy what is left of any other."""
    name = Path(str(getattr(source, "name", "") or "The file")).name
    is_plain = isinstance(source, io.BufferedReader | io.BytesIO) and source.seekable()
    if is_plain and source.tell() == 0:
        check_size(source.seek(0, os.SEEK_END), MAX_BYTES, "bytes", name)
        return File(source, name)
    copy: Any = stack.enter_context(SpooledTemporaryFile(_SPOOLED))  # noqa: SIM115
    while chunk := source.read(_CHUNK):
        is_text = isinstance(chunk, str)
        copy.write(chunk.encode("utf-8", "replace") if is_text else chunk)
        check_size(copy.tell(), MAX_BYTES, "bytes", name)
    return File(copy, name, isinstance(chunk, str))


@contextmanager
def read_by_library(name: str, kind: str, remedy: str) -> Iterator[None]:
    """Report as one error the many that a damaged file causes in other libraries."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and the like
            yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(
            f"{name} is not a readable {kind}: {error}. {remedy}"
        ) from error
