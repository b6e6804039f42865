"""A progress bar for ``verbose`` fits."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

from .._extras import import_extra


@contextmanager
def progress(total: int, label: str, verbose: int) -> Iterator[Callable[..., None]]:
    """Yield a function to call after each step, with its loss if it has one."""
    if not verbose:
        yield lambda loss=None: None
        return
    try:
        tqdm = import_extra("tqdm", "progress").tqdm
    except ImportError:
        print("For a progress bar, install sklearn-alsos[progress].", file=sys.stderr)
        steps = count(1)

        def write(loss: float | None = None) -> None:
            state = f"{next(steps)} of {total}" if loss is None else f"loss {loss:.6f}"
            print(f"{label}: {state}", file=sys.stderr)

        yield write
        return

    with tqdm(total=total, desc=label) as bar:

        def report(loss: float | None = None) -> None:
            if loss is not None:
                bar.set_postfix_str(f"loss {loss:.6f}", refresh=False)
            bar.update()

        yield report
        bar.total = bar.n  # a fit that stops early is complete
