"""Random proximities with awkward labels, written in every layout that is read.

A writer takes a `Study` and a `random.Random`. It returns the text of a file, and the
frames that this stands for.
"""

import csv
import zipfile
from dataclasses import dataclass
from io import BytesIO, StringIO
from itertools import product

import numpy as np
import pandas as pd

WORDS = ["oak", "elm", "ash", "fir", "yew", "box", "bay", "gum", "ivy"]
#: Words that mean something to a reader, and labels that look like something else.
AWKWARD = [
    *("id", "name", "Var1", "row", "from", "value", "subject", "judge", "person"),
    *("sum", "Total", "Average", "NA", "none", "label", "item", "left", "DL", "end"),
    *("# of visits", "New York", "Merc 230", "a,b", "o'clock", "Zürich", "7", "1990"),
]
SUBJECTS = [["Ann", "Bo", "Cy"], ["1", "2", "3"], ["S1", "S2", "S3"]]


@dataclass
class Study:
    """`values` has the shape (subjects, objects, objects), and a diagonal of zeros."""

    labels: list[str]
    subjects: list[str]
    values: np.ndarray
    symmetric: bool

    def frames(self, values=None, labels=None, subjects=None):
        labels = labels or self.labels
        values = self.values if values is None else values
        subjects = ["1"] if len(values) == 1 else subjects or self.subjects
        pairs = zip(subjects, values, strict=True)
        return {name: pd.DataFrame(own, labels, labels) for name, own in pairs}

    def hollow(self, diagonal):
        return self.values + np.diag([0 if diagonal else np.nan] * len(self.labels))


def numbered(count, first=1):
    return [str(k) for k in range(first, first + count)]


def study(random, n=None):
    n = n or random.randint(4, 8)
    m = random.choice([1, 1, 2, 3])
    kind = random.choice(["words", "awkward", "awkward", "from 1", "from 0", "codes"])
    words = WORDS if n <= len(WORDS) else [f"w{k}" for k in range(n)]
    labels = {
        "from 1": numbered(n),
        "from 0": numbered(n, 0),
        "codes": [str(code) for code in random.sample(range(100, 999), n)],
    }.get(kind, random.sample(words, n))
    if kind == "awkward":
        places = [random.choice([0, n - 1]), random.randrange(n)]
        for place, label in zip(places, random.sample(AWKWARD, 2), strict=True):
            labels[place] = label
    rng = np.random.default_rng(random.getrandbits(32))
    values = rng.uniform(0.6, 9.4, (m, n, n)).round(random.choice([0, 2, 2, 6]))
    values *= 1 - np.eye(n)
    symmetric = random.random() < 0.75
    if symmetric:
        values = np.tril(values) + np.tril(values).transpose(0, 2, 1)
    return Study(labels, random.choice(SUBJECTS)[:m], values, symmetric)


def joined(rows, delimiter):
    file = StringIO()
    csv.writer(file, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return file.getvalue()


def cut(matrix, part, diagonal, form="g", padded=False):
    """Return the fields of each row of a square matrix, or of one of its triangles."""
    rows = []
    for i, row in enumerate(matrix):
        kept = [
            {"full": True, "lower": j <= i, "upper": j >= i}[part]
            and (diagonal or j != i)
            for j in range(len(row))
        ]
        fields = [format(x, form) if k else "" for x, k in zip(row, kept, strict=True)]
        rows.append(fields if padded else [own for own in fields if own])
    return rows


def any_shape(case, random):
    part = random.choice(["full", "lower", "upper"]) if case.symmetric else "full"
    return part, part == "full" or random.random() < 0.5


def one_word(labels):
    return [label.replace(" ", "_").replace(",", "_") for label in labels]


def table(case, random):
    part, diagonal = any_shape(case, random)
    delimiter = random.choice(",;\t ")
    padded = delimiter != " " and random.random() < 0.5
    header, row_labels = (random.random() < 0.7 for _ in range(2))
    corner = random.choice([[""], [""], [], ["id"], ["0"]]) if row_labels else []
    if corner and (corner[0] in case.labels[1:] or (corner, delimiter) == ([""], " ")):
        corner = []
    between = random.choice(["nothing", "gap", "title", "first", "last"])
    if len(case.values) == 1 or (between == "last" and not (padded or part == "full")):
        between = "nothing"
    rows = []
    for k, (subject, matrix) in enumerate(zip(case.subjects, case.values, strict=True)):
        lines = cut(matrix, part, diagonal, ".8g", padded)
        lines = [
            [label] * row_labels + line
            for label, line in zip(case.labels, lines, strict=True)
            if any(line) or (row_labels and not header)
        ]
        head = [*corner, *case.labels]
        if between in ("first", "last"):
            head = [*(corner or ["id"] * row_labels), *case.labels]
            head, *lines = (
                [own, *line] if between == "first" else [*line, own]
                for own, line in [("subject", head), *((subject, x) for x in lines)]
            )
        rows += [[f"Subject {subject}"]] * (between == "title")
        rows += [[]] * (between == "gap")
        rows += [head] * (header and not (k and between in ("first", "last"))) + lines
    subjects = {"title": [f"Subject {own}" for own in case.subjects]}.get(
        between,
        case.subjects if between in ("first", "last") else numbered(len(case.values)),
    )
    labels = case.labels if header or row_labels else numbered(len(case.labels))
    return joined(rows, delimiter), case.frames(case.hollow(diagonal), labels, subjects)


def long_table(case, random):
    part, diagonal = any_shape(case, random)
    n = len(case.labels)
    selves = random.sample(range(n), n if diagonal else random.choice([0, 0, 2]))
    several = len(case.values) > 1
    names = random.choice(
        [
            ("row", "col", "value"),
            ("stim1", "stim2", "rating"),
            ("left", "right", "response"),
        ]
    )
    extras = random.choice([[], [], ["trial"], ["rt"], ["trial", "rt"]])
    rows = []
    for (k, subject), i, j in product(enumerate(case.subjects), range(n), range(n)):
        if (
            i in selves
            if i == j
            else {"full": True, "lower": j < i, "upper": j > i}[part]
        ):
            cell = [case.labels[i], case.labels[j], f"{case.values[k, i, j]:.8g}"]
            rows.append([subject] * several + cell)
    if random.random() < 0.5:
        random.shuffle(rows)
    rows = [
        [k + 1] * ("trial" in extras)
        + row
        + [random.randint(300, 999)] * ("rt" in extras)
        for k, row in enumerate(rows)
    ]
    header = ["trial"] * ("trial" in extras) + ["subject"] * several + [*names]
    header += ["rt"] * ("rt" in extras)
    if extras or random.random() < 0.7 or all(map(str.isdecimal, case.labels)):
        rows.insert(0, header)
    values = case.values + np.diag([0 if i in selves else np.nan for i in range(n)])
    return joined(rows, random.choice(",;\t")), case.frames(values)


def phylip(case, random):
    part, diagonal = any_shape(case, random)
    naming = random.choice(["strict", "relaxed", "tab"])
    labels = {
        "strict": [
            own.ljust(10, "x")[:10] if k % 3 == 1 else own[:10].strip()
            for k, own in enumerate(case.labels)
        ],
        "relaxed": one_word(case.labels),
    }.get(naming, case.labels)
    per_line = 99 if naming == "tab" else random.choice([3, 99, 99])
    text = ""
    for matrix in case.values:
        text += f"{len(labels):5}\n"
        for label, row in zip(labels, cut(matrix, part, diagonal, ".6f"), strict=True):
            gap = "\t" if naming == "tab" else " "
            pieces = [
                gap.join(row[k : k + per_line]) for k in range(0, len(row), per_line)
            ]
            text += (
                (label.ljust(10) if naming == "strict" else label + gap)
                + "\n ".join(pieces)
                + "\n"
            )
    subjects = numbered(len(case.values))
    return text, case.frames(case.hollow(diagonal), labels, subjects)


def nexus(case, random):
    part, diagonal = any_shape(case, random)
    n = len(case.labels)
    labelled = random.random() < 0.7
    interleaved = labelled and random.random() < 0.4
    names = [
        own if own.isalnum() else "'{}'".format(own.replace("'", "''"))
        for own in case.labels
    ]
    text = f"#NEXUS\n[a comment; [nested] 1 2 3]\nbegin taxa; dimensions ntax={n};\n"
    text += f"taxlabels {' '.join(names)};\nend;\n"
    for matrix in case.values:
        text += f"BEGIN Distances;\nFORMAT triangle = {part.replace('full', 'BOTH')} "
        text += random.choice(
            ["", "diagonal"] if diagonal else ["nodiagonal", "no diagonal"]
        )
        text += " " + random.choice(
            ["", "labels=left"] if labelled else ["nolabels", "labels=no"]
        )
        text += " interleave" * interleaved + ";\nMATRIX\n"
        rows = cut(matrix, part, diagonal, ".8g", padded=True)
        for columns in [slice(2), slice(2, None)] if interleaved else [slice(None)]:
            for k, (name, row) in enumerate(zip(names, rows, strict=True)):
                text += f"[{k + 1}] {name * labelled} {' '.join(row[columns])}\n"
        text += ";\nEND;\n"
    return text, case.frames(case.hollow(diagonal), None, numbered(len(case.values)))


def mega(case, random):
    matrix = np.tril(case.values[0]) + np.tril(case.values[0]).T
    part = random.choice(["lower", "upper"])
    labels = one_word(case.labels)
    form = {"lower": "LowerLeft", "upper": "UpperRight"}[part]
    text = "#mega\n!Title: trees, 12 in all;\n"
    text += f"!Format DataType=Distance\n DataFormat={form};\n"
    text += "!Description\n  No. of Taxa : 5\n  Model : p-distance\n;\n\n"
    for k, label in enumerate(labels):
        text += f"[{k + 1}] #{label}{random.choice(['', '_{Group 1}'])}\n"
    text += f"\n[ {' '.join(numbered(len(labels)))} ]\n"
    for k, row in enumerate(cut(matrix, part, False, ".8g")):
        text += f"[{k + 1}] {' '.join(row)} {'[0.01 ]' * random.randint(0, 2)}\n"
    return text, case.frames([matrix + np.diag([np.nan] * len(labels))], labels)


def ucinet(case, random):
    part, diagonal = any_shape(case, random)
    diagonal = diagonal and random.random() < 0.8
    m, n, _ = case.values.shape
    names = [own if own.isalnum() else f'"{own}"' for own in case.labels]
    form = {"full": "FULLMATRIX", "lower": "lowerhalf", "upper": "UpperHalf"}[part]
    text = random.choice([f"DL\nN={n} NM={m}\n", f"dl n {n}, nm = {m} "])
    text += f"format = {form} diagonal {'present' if diagonal else 'absent'}\n"
    listing = random.choice(["labels", "both", "embedded"])
    text += {
        "labels": f"labels:\n{','.join(names)}\n",
        "both": "".join(
            f"{own} LABELS:\n" + "\n".join(names) + "\n" for own in ("ROW", "COLUMN")
        ),
        "embedded": "labels embedded\n",
    }[listing]
    text += f"level labels:\n{' '.join(case.subjects)}\n" * (m > 1) + "data:\n"
    for matrix in case.values:
        text += f"{' '.join(names)}\n" * (listing == "embedded")
        for name, row in zip(names, cut(matrix, part, diagonal, ".8g"), strict=True):
            text += f"{name * (listing == 'embedded')} {' '.join(row)}\n"
    return text, case.frames(case.hollow(diagonal))


def genomes(case, random):
    is_mash = random.random() < 0.5
    labels = [f"data/{own}.fna" for own in case.labels]
    matrix = case.values[0] / 10 if is_mash else 100 - case.values[0]
    rows = [
        [a, b, repr(float(matrix[i, j]))]
        + (["1.2e-300", "456/1000"] if is_mash else [str(900 + j), str(950 + i)])
        for (i, a), (j, b) in product(enumerate(labels), repeat=2)
    ]
    return "".join("\t".join(row) + "\n" for row in rows), case.frames([matrix], labels)


def printed(case, random):
    """Wrap a ``dist``, which lacks its first row and last column, or a whole matrix."""
    is_dist = case.symmetric and random.random() < 0.7
    n = len(case.labels)
    fields = cut(
        case.values[0], "lower" if is_dist else "full", not is_dist, ".6f", True
    )
    margin = max(map(len, case.labels))
    step = random.choice([2, 3])
    lines = ["> d"] * random.randint(0, 1)
    for first in range(0, n - is_dist, step):
        columns = range(first, min(first + step, n - is_dist))
        widths = {j: 1 + max(8, len(case.labels[j])) for j in columns}
        for label, row in [
            ("", case.labels),
            *zip(case.labels[is_dist:], fields[is_dist:], strict=True),
        ]:
            lines.append(
                label.ljust(margin)
                + "".join(row[j].rjust(w) for j, w in widths.items())
            )
    return "\n".join(lines), case.frames(case.hollow(not is_dist)[:1])


WRITERS = [table, long_table, phylip, nexus, mega, ucinet, genomes, printed]


def are_same(found, expected):
    """Whether two sets of frames agree, in whatever order they have their labels."""
    if set(found) != set(expected):
        return False
    for name, frame in expected.items():
        own = found[name]
        if not set(own.index) == set(own.columns) == set(frame.index):
            return False
        if not np.array_equal(
            own.loc[frame.index, frame.columns], frame, equal_nan=True
        ):
            return False
    return True


def zipped(members):
    with zipfile.ZipFile(file := BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()
