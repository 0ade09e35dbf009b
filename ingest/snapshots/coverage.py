"""The time in which the files could have recorded a death.

A file of deaths often covers fewer years than the snapshots. The other years would add exposure
and no deaths, so they are found from the deaths themselves: each month is either recorded, with
about the deaths that its lives' ages imply, or not, with next to none.
"""

from calendar import monthrange
from collections import Counter
from datetime import date, timedelta
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .book import Book

AGEING = 0.1
"""The yearly rise in the logarithm of mortality with age, which is near this in any adult book."""
STRAY = 0.02
"""The share of the usual deaths that unrecorded time may have, such as those notified late."""
EVIDENCE, AT_A_BOUNDARY = 9.0, 6.0
"""The log likelihood that it takes to believe that recording starts or stops: in any month, and at
a snapshot or a new year. Seven deaths missing by chance cost about 7."""
LATE_DAYS = 92
"""A few deaths, in a time no longer than this, are late notifications and not a lack of records."""
HEAPED = 0.3
"""With this share of the deaths in one month of the year, their dates say little of the month."""
ASSUMED = 0.1
"""The same, for the share whose dates are assumed."""
_DAY = timedelta(1)


class Stretch(NamedTuple):
    first: date
    last: date
    is_recorded: bool
    deaths: int


def stretches(book: Book) -> list[Stretch]:
    """From the day after the first snapshot to the last, or on to the last death after it."""
    if not book.deaths:
        return []
    edges = _edges(book)
    days = np.array([edge.toordinal() for edge in edges])
    found = np.searchsorted(days, [row.day.toordinal() for row in book.deaths]) - 1
    deaths = np.bincount(found, [row.deaths for row in book.deaths], len(edges) - 1).astype(float)
    costs = [AT_A_BOUNDARY if e in book.days or _ends_year(e) else EVIDENCE for e in edges[:-1]]
    recorded = _recorded(deaths, _at_risk(book, edges) * np.diff(days), costs)

    def merged() -> list[Stretch]:
        runs = (list(run) for _, run in groupby(range(len(deaths)), recorded.__getitem__))
        return [
            Stretch(
                edges[r[0]] + _DAY, edges[r[-1] + 1], bool(recorded[r[0]]), int(deaths[r].sum())
            )
            for r in runs
        ]

    for stretch in merged():
        if stretch.deaths and (stretch.last - stretch.first).days < LATE_DAYS:
            recorded[edges.index(stretch.first - _DAY) : edges.index(stretch.last)] = True
    return merged()


def proposed_dates(book: Book) -> tuple[date, date]:
    """The recorded stretch with the most deaths, up to the last whole snapshot."""
    last = book.last_whole_day
    best = max(
        (stretch for stretch in stretches(book) if stretch.is_recorded),
        key=lambda stretch: (stretch.first <= last, stretch.deaths),
    )
    return best.first, min(best.last, last) if best.first <= last else best.last


def last_day_known(book: Book) -> date:
    """That of the last snapshot, unless deaths go on being recorded after it."""
    last = book.days[-1]
    return max(
        [last, *(s.last for s in stretches(book) if s.is_recorded and s.first <= last + _DAY)]
    )


def _ends_year(day: date) -> bool:
    return (day.month, day.day) == (12, 31)


def _edges(book: Book) -> list[date]:
    """The last day of each month or period, after the first snapshot's day."""
    by_month: Counter[int] = Counter()
    for row in book.deaths:
        by_month[row.day.month] += row.deaths
    total, last_death = by_month.total(), max(row.day for row in book.deaths)
    assumed = sum(row.deaths for row in book.deaths if row.is_date_assumed)
    is_heaped = max(by_month.values()) > HEAPED * total and len({r.day for r in book.deaths}) < (
        total / 2
    )
    first, last = book.days[0], book.days[-1]
    ends = [
        date(year, month, monthrange(year, month)[1])
        for year in range(first.year, max(last, last_death).year + 1)
        for month in range(1, 13)
    ]
    has_months = not is_heaped and assumed <= ASSUMED * total
    within = [end for end in ends if first < end < last and has_months]
    beyond = [end for end in ends if max(last + _DAY, end.replace(day=1)) <= min(end, last_death)]
    return sorted({*book.days, *within, *beyond})


def _at_risk(book: Book, edges: list[date]) -> NDArray[np.float64]:
    """In each interval, the lives of the snapshot before it, each weighted by its age."""
    weights: Counter[date] = Counter()
    for row in book.movements:
        if row.movement == "opening":
            weights[row.day] += row.lives * np.exp(AGEING * (min(row.age, 100) - 70))
    opening = np.searchsorted(
        [d.toordinal() for d in book.days], [e.toordinal() for e in edges[1:]]
    )
    return np.array([max(weights[book.days[at - 1]], 1e-9) for at in opening])


def _recorded(
    deaths: NDArray[np.float64], exposure: NDArray[np.float64], costs: list[float]
) -> NDArray[np.bool_]:
    """The likeliest state of each interval, by Viterbi's algorithm, at the rate it implies."""
    recorded = np.ones(len(deaths), dtype=bool)
    for _ in range(10):
        expected = exposure * deaths[recorded].sum() / exposure[recorded].sum()
        # The log likelihood of being unrecorded, less that of being recorded.
        gains = deaths * np.log(STRAY) + (1 - STRAY) * expected
        scores = [np.array([gains[0], 0.0])]
        for gain, cost in zip(gains[1:], costs[1:], strict=True):
            scores.append(np.maximum(scores[-1], scores[-1][::-1] - cost) + np.array([gain, 0.0]))
        states = [bool(scores[-1][1] >= scores[-1][0])]
        for (score, _), cost in zip(list(pairwise(scores))[::-1], costs[:0:-1], strict=True):
            state = states[-1]
            states.append(state if score[int(state)] >= score[int(not state)] - cost else not state)
        if (recorded == states[::-1]).all() or not deaths[states[::-1]].any():
            break
        recorded = np.array(states[::-1])
    return recorded
