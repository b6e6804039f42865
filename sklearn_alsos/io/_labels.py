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
#: These could as well be objects or attributes, and count only in a long table. A
#: "repeat" may be read as a subject, and what describes a "trial" never is.
_FURTHER_NAMES = {
    "subject": "participantid participantno subjid subjno subjectno subjectnr sub pid "
    "ppt respondentid sourceid worker workerid user userid listener consumer sorter "
    "prolificpid",
    "row": "left first stima stimulusa itema objecta sample1 samplea word1 product1 "
    "image1 stimleft leftstim stimulusleft leftstimulus",
    "col": "right second stimb stimulusb itemb objectb sample2 sampleb word2 product2 "
    "image2 stimright rightstim stimulusright rightstimulus",
    "value": "response resp judgement judgment answer dist sim dissim",
    "repeat": "rep repeat repetition replicate replication block session run round",
    "trial": "trial trialno trialnr trialnum trialnumber trialindex trialid order rt "
    "rtms reactiontime responsetime latency catch iscatch correct thisn thistrialn",
}
_ROLES, _FURTHER_ROLES = (
    {name: key for key, names in table.items() for name in names.split()}
    for table in (_NAMES, _FURTHER_NAMES)
)


def simplified(label: str) -> str:
    """Drop case and punctuation, and the X that R puts before a number."""
    letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", label).casefold())
    return re.sub(r"^x(?=\d)", "", letters) or label


def role(name: str) -> str | None:
    """Return what a column of this name holds, if the name is a usual one."""
    return _ROLES.get(simplified(name))


def any_role(name: str) -> str | None:
    """Do as `role`, with the names that count only in a long table.

    PsychoPy puts a component's name and a dot before them.
    """
    last = simplified(name.rpartition(".")[2])
    return (
        role(name) or _FURTHER_ROLES.get(simplified(name)) or _FURTHER_ROLES.get(last)
    )


def long_roles(names: Sequence[str]) -> list[str | None] | None:
    """Return each column's role, if a header names a long table's three parts once.

    A less usual name counts only where no usual one has its role.
    """
    usual = [role(name) for name in names]
    further = [any_role(name) for name in names]
    roles = [
        own or (None if other in usual else other)
        for own, other in zip(usual, further, strict=True)
    ]
    return roles if all(roles.count(k) == 1 for k in ("row", "col", "value")) else None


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
