"""What column names mean, and when two labels are the same."""

import re
import unicodedata
from collections.abc import Sequence

_NAMES = {
    "subject": "subject subj subjectid participant respondent person judge rater "
    "assessor panelist panellist taster observer matrix",
    "row": "row rows from i object1 item1 stimulus1 stim1 var1",
    "col": "col cols column columns to j object2 item2 stimulus2 stim2 var2",
    "value": "value rating score distance dissimilarity similarity proximity freq",
    "label": "label labels id name names object item stimulus varname unnamed0",
}
_ROLES = {name: key for key, names in _NAMES.items() for name in names.split()}


def simplified(label: str) -> str:
    """Drop case and punctuation, and the X that R puts before a number."""
    letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", label).casefold())
    return re.sub(r"^x(?=\d)", "", letters) or label


def role(name: str) -> str | None:
    """Return what a column of this name holds, if the name is a usual one."""
    return _ROLES.get(simplified(name))


def is_corner(name: str) -> bool:
    """Whether a header's first field announces a column of labels."""
    return not name or (len(name) > 1 and role(name) in ("label", "row", "subject"))


def positions(count: int) -> list[str]:
    """Return labels for things that have none."""
    return [str(position) for position in range(1, count + 1)]


def are_codes(fields: Sequence[str]) -> bool:
    """Whether fields are rising whole numbers, as numbered labels would be."""
    if not all(field.isdecimal() and len(field) < 19 for field in fields):
        return False
    numbers = [int(field) for field in fields]
    return numbers == sorted(set(numbers))


def are_counted(fields: Sequence[str]) -> bool:
    """Whether fields are consecutive whole numbers."""
    return are_codes(fields) and int(fields[-1]) - int(fields[0]) == len(fields) - 1
