"""A progress bar for ``verbose`` fits."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._extras import import_extra


@contextmanager
def progress(total: int, label: str, verbose: int) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the loss after each iteration."""
    if not verbose:
        yield lambda loss: None
        return
    try:
        tqdm = import_extra("tqdm", "progress").tqdm
    except ImportError:
        print("For a progress bar, install sklearn-alsos[progress].", file=sys.stderr)
        yield lambda loss: print(f"{label}: loss {loss:.6f}", file=sys.stderr)
        return

    with tqdm(total=total, desc=label) as bar:

        def report(loss: float) -> None:
            bar.set_postfix_str(f"loss {loss:.6f}", refresh=False)
            bar.update()

        yield report
        bar.total = bar.n  # a fit that stops early is complete
