"""How large a file may be."""

#: Of a file, and of what an archive unpacks to. 10,000 objects at full precision take
#: 2.5 GB.
MAX_BYTES = 4 * 2**30
#: Of a workbook or an SPSS file, which other libraries read whole; and of one line.
MAX_LOADED_BYTES = 512 * 2**20
MAX_LINE = 64 * 2**20
#: In the file, and in the result: a square matrix of 12,000 objects.
MAX_CELLS = 150_000_000
#: Lines, and fields that are held as text, which takes some 100 bytes each.
MAX_FIELDS = 10_000_000
BYTES_PER_FIELD = 100

REMEDY = (
    "Load it with NumPy or pandas, and pass the estimator an array, or cells made by "
    "as_cells."
)


def check_size(count: int, limit: int, unit: str, name: str) -> None:
    """Refuse the file called `name` if it has more than `limit` of some `unit`."""
    if count > limit:
        raise ValueError(
            f"{name} is too large: the limit is {limit:,} {unit}. {REMEDY}"
        )
