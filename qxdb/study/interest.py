"""The rates that the setting `interest` stands for."""

from collections.abc import Sequence
from datetime import date

from qxdb.errors import QxdbError
from qxdb.ingest.curves import read_curve
from qxdb.ingest.options import Source
from qxdb.messages import Say
from qxdb.study.settings import CurveFile


def spot_rates(entry: CurveFile, sources: Sequence[Source], day: date, say: Say) -> list[float]:
    """`sources` are those that the entry names, and `day` is the valuation date."""
    if sources[1:]:
        raise QxdbError(f"interest: {entry.file} matches {len(sources)} files; name one.")
    curve = read_curve(sources[0], entry.curve, entry.rates)
    say(f"Yield curve: {curve.said}.")
    if curve.day not in (None, day):
        say(f"Warning: the yield curve is that of {curve.day}, but the valuation date is {day}.")
    return curve.rates
