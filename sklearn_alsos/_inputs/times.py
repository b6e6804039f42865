"""Dates and durations, as numbers of seconds and back."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from .._typing import Array

#: What `pandas.api.types.infer_dtype` calls columns of dates, and of durations. A time
#: of day is the duration since midnight.
_DATES = frozenset(["datetime64", "datetime", "date", "period"])
_DURATIONS = frozenset(["timedelta64", "timedelta", "time"])
_SECOND = pd.Timedelta(seconds=1)
#: A double holds nanoseconds exactly for up to this many seconds.
_SHORT_SPAN = 1e6
#: Times are integers of 64 bits, and this leaves room for the origin.
_MOST_TICKS = 2.0**62


@dataclass(frozen=True)
class Clock:
    """How a column of times is counted.

    Attributes
    ----------
    origin : the earliest training date, or for durations a duration of 0.
    unit : "ns" or "us", to which times are rounded on the way back.
    """

    origin: pd.Timestamp | pd.Timedelta
    unit: str

    @classmethod
    def of(cls, column: pd.Series) -> Self | None:
        """Return the clock for a column of dates or durations, and else None."""
        times = _as_times(column)
        if times is None or times.isna().all():
            return None
        origin = times.min() if times.dtype.kind == "M" else pd.Timedelta(0, "s")
        span = ((times - origin) / _SECOND).abs().max()
        is_fine = times.dt.unit == "ns" and span < _SHORT_SPAN
        return cls(origin, "ns" if is_fine else "us")

    def seconds(self, column: pd.Series) -> Array:
        """Return the time since the origin, with NaN where it is missing."""
        if column.isna().all():
            return np.full(len(column), np.nan)
        has_dates = isinstance(self.origin, pd.Timestamp)
        times = _as_times(column)
        if times is None or (times.dtype.kind == "M") != has_dates:
            kind = "dates" if has_dates else "durations"
            convert = "pd.to_datetime" if has_dates else "pd.to_timedelta"
            raise ValueError(
                f"The training data held {kind}, not values such as "
                f"{column.dropna().tolist()[0]!r}. Convert them with {convert}."
            )
        origin = self.origin
        if has_dates:
            # A date without a time zone is read as UTC, as polars hands it over.
            times = times.dt.tz_convert(None) if times.dt.tz else times
            origin = origin.tz_convert(None) if origin.tz else origin
        return ((times - origin) / _SECOND).to_numpy(dtype=float, na_value=np.nan)

    def times(self, seconds: Array) -> pd.Index:
        """Undo `seconds`."""
        ticks = np.round(seconds * (_SECOND / pd.Timedelta(1, self.unit)))
        if (np.abs(ticks) >= _MOST_TICKS).any():
            raise ValueError(
                "A predicted time is too far from the training data to be represented. "
                "Check the rows for extreme values."
            )
        return self.origin + pd.Index(ticks.astype(np.int64).view(f"m8[{self.unit}]"))


def _as_times(column: pd.Series) -> pd.Series | None:
    """Return a column in pandas' type for dates or durations, if it holds those."""
    if column.dtype.kind in "mM":
        return column
    if column.dtype != object and not isinstance(column.dtype, pd.PeriodDtype):
        return None
    kind = pd.api.types.infer_dtype(column.dropna())
    if kind == "period":
        return pd.Series(pd.PeriodIndex(column).to_timestamp())
    if kind in _DATES:
        has_zone = getattr(column.dropna().iloc[0], "tzinfo", None) is not None
        return pd.to_datetime(column, utc=has_zone)
    if kind == "time":
        column = column.map(str, na_action="ignore")
    return pd.to_timedelta(column) if kind in _DURATIONS else None
