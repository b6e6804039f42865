"""The formats of particular programs, one in each file."""

from collections.abc import Callable

from .._text import Text
from .base import Claim
from .genomes import claim_fastani, claim_mash
from .mega import claim_mega
from .nexus import claim_nexus
from .phylip import claim_phylip
from .printed import claim_printed
from .ucinet import claim_dl

#: Each returns None unless the file has its format, and raises if that is malformed.
TEXT_FORMATS: dict[str, Callable[[Text], Claim | None]] = {
    "nexus": claim_nexus,
    "mega": claim_mega,
    "ucinet": claim_dl,
    "mash": claim_mash,
    "fastani": claim_fastani,
    "phylip": claim_phylip,
    "printed": claim_printed,
}
