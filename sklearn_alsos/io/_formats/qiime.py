"""QIIME 2 artifacts: a zip archive with a table of tab-separated distances in it."""

import re
from dataclasses import replace
from zipfile import ZipFile

from .._files import File, read_by_library
from .._grid import Frames
from .._limits import MAX_BYTES, check_size
from .._matrices import read_matrices
from .._options import Options
from .._splitting import split_text
from .._text import Text

_METADATA = re.compile(r"([^/]+)/metadata\.yaml")
_MATRIX = re.compile(r"[^/]+/data/distance-matrix\.tsv")
_METADATA_BYTES = 4096


def is_artifact(archive: ZipFile) -> bool:
    """Whether an archive was written by QIIME 2."""
    return any(
        _METADATA.fullmatch(own) or _MATRIX.fullmatch(own) for own in archive.namelist()
    )


def read_artifact(archive: ZipFile, name: str, options: Options) -> Frames:
    """Read an artifact of the type DistanceMatrix."""
    kind = "a QIIME 2 artifact"
    options.reject([*options.ARRANGING, "columns", "sheet", "aggregate"], kind)
    if options.layout not in ("auto", "matrix"):
        raise ValueError(f"layout has no use for {kind}. Remove it.")
    members = archive.namelist()
    matrix = next(filter(_MATRIX.fullmatch, members), None)
    member = matrix or next(filter(_METADATA.fullmatch, members))
    check_size(
        archive.getinfo(member).file_size, MAX_BYTES, "bytes when unpacked", name
    )
    with read_by_library(name, "QIIME 2 artifact", "Copy it again."):
        stream = archive.open(member)
    with stream:
        file = File(stream, name)
        if matrix is None:
            metadata = file.start(_METADATA_BYTES).decode(errors="replace")
            found = re.search(r"(?m)^type: *(.+)", metadata)
            raise ValueError(
                f"{name} is {kind} of the type {found[1] if found else 'unknown'}. "
                "Pass one of the type DistanceMatrix."
            )
        options = replace(options, header=True, row_labels=True, delimiter="\t")
        return read_matrices(split_text(Text.of(file, options)))
