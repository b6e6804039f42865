"""Every accepted input form, read into one validated form with labels.

The adapters each know one container: `arrays`, `frames`, `sparse`, `condensed` and
`series` (cells and long tables). `stack` joins them into labelled matrices, from which
`reading` makes `Proximities`, and `table` makes tables of variables. `labels` holds
the one rule by which any two inputs are matched, and `faults` names the entry that an
error is about. `newcomers`, `scored`, `origin` and `row_slices` read what arrives after
a fit, or from a splitter. `text` turns categories given as words into codes.
"""
