"""How long deaths take to be notified."""

from typing import Annotated, NamedTuple

import numpy as np
import scipy
from pydantic import Field
from scipy.special import log_ndtr, ndtr, ndtri

from ..errors import MethodError
from ..results import Fit, Parameter
from ..sql.declaration import sql_function, table_function
from ..sql.inputs import Rows, Weights
from ..sql.kinds import INPUT_KINDS, InputKind
from ..tables import Floats, Ints
from ..vocabulary import Column

LONGEST_DELAY = 3652
"""In days. Every death is taken to be known after ten years."""
DELAYS = np.arange(LONGEST_DELAY + 1)
DAYS_A_YEAR = 365.25
FEWEST_DEATHS = 20
USUAL_SPREAD = 1.0
"""The standard deviation of a delay's logarithm, where nothing says what it is."""
MOST_UNSEEN = 0.1
_PRIOR_ERRORS = np.array([1.5, 0.5])
"""Of the logarithms of the tail's median and of its spread. They matter only with few deaths."""
KNOWN = (
    Column("delay_days", "INTEGER", "Days since the death, from 0 to ten years."),
    Column("known_share", "DOUBLE", "The share of deaths that are notified by then."),
    Column(
        "unreported_years",
        "DOUBLE",
        "The years' worth of deaths, from that many days back or more, that are still unknown.",
    ),
)
Days = Annotated[float, Field(gt=0, le=LONGEST_DELAY)]


class Notifications(NamedTuple):
    delay: Ints
    longest_seen: Ints
    """The longest delay with which that death would have been in the file."""
    deaths: Floats


@table_function(returns=KNOWN)
def estimate_delays(
    notifications: Notifications,
    median: Annotated[Days | None, "A median delay in days, in place of the estimate."] = None,
    nine_in_ten: Annotated[
        Days | None, "With `median`, the days within which 90% are known."
    ] = None,
) -> Fit:
    """The share of deaths that are notified within each number of days.

    A recent death is in the file only if its delay was short, so the delays in a file are too
    short. Lynden-Bell's estimator allows for that: it is a chain ladder by single days. It serves
    up to the delay that half of the deaths could have shown. From there a log-normal curve, fitted
    to the longer delays, gives those that cannot yet have been seen.

    With `median`, the delay is log-normal, and the rows are not used.

    Parameters: `median_days`, `mean_days`.
    """
    warnings = []
    if median is not None:
        known = _stated(median, nine_in_ten)
    else:
        known, seen = _estimated(notifications)
        if 1 - known[seen] > MOST_UNSEEN:
            warnings.append(
                f"{1 - known[seen]:.0%} of deaths seem to take over {seen} days to be notified, "
                "which is more than the files can show; check the dates, or state the delay"
            )
    unreported_days = np.cumsum((1 - known)[::-1])[::-1]
    return Fit(
        columns={
            "delay_days": DELAYS,
            "known_share": known,
            "unreported_years": unreported_days / DAYS_A_YEAR,
        },
        parameters=[
            Parameter("median_days", np.argmax(known >= 0.5)),
            Parameter("mean_days", unreported_days[0]),
        ],
        warnings=warnings,
    )


def _stated(median: float, nine_in_ten: float | None) -> Floats:
    if nine_in_ten is not None and nine_in_ten <= median:
        raise MethodError("nine_in_ten must be more days than median")
    spread = USUAL_SPREAD if nine_in_ten is None else np.log(nine_in_ten / median) / ndtri(0.9)
    known = ndtr(np.log((DELAYS + 0.5) / median) / spread)
    return np.asarray(known / known[-1])


def _estimated(notified: Notifications) -> tuple[Floats, int]:
    """The known share by delay, and the longest delay that is taken from the counts alone."""
    if notified.deaths.sum() < FEWEST_DEATHS:
        raise MethodError(
            f"only {notified.deaths.sum():.0f} deaths have a date of notification, and "
            f"{FEWEST_DEATHS} are needed; state the delay"
        )

    def by_day(days: Ints) -> Floats:
        return 1.0 * np.bincount(days.clip(max=LONGEST_DELAY), notified.deaths, len(DELAYS))

    def quantile(counts: Floats, share: float) -> int:
        return int(np.argmax(np.cumsum(counts) >= share * counts.sum()))

    with_delay, last_seen = by_day(notified.delay), by_day(notified.longest_seen)
    # Those that were known by each delay, and would have been in the file with that delay.
    comparable = np.cumsum(with_delay) - np.cumsum(last_seen) + last_seen
    seen = quantile(last_seen, 0.5)
    tail_from = min(seen // 4, quantile(with_delay, 1 - FEWEST_DEATHS / with_delay.sum()))
    is_tail = tail_from < DELAYS
    log_known = _fitted_tail(with_delay * is_tail, comparable * is_tail, quantile(with_delay, 0.5))

    # Of the deaths that are known after some days, the share that was known a day sooner.
    known_sooner = np.exp(-np.diff(log_known))
    known_sooner[:seen] = (1 - with_delay / np.maximum(comparable, 1e-9))[1 : seen + 1]
    return np.r_[np.cumprod(known_sooner[::-1])[::-1], 1].clip(0, 1), seen


def _fitted_tail(with_delay: Floats, comparable: Floats, median: int) -> Floats:
    """The logarithm of a log-normal distribution function, by its likelihood on these counts."""
    prior = np.log([median + 0.5, USUAL_SPREAD])

    def log_known(parameters: Floats) -> Floats:
        return np.asarray(log_ndtr((np.log(DELAYS + 0.5) - parameters[0]) / np.exp(parameters[1])))

    def loss(parameters: Floats) -> float:
        growth = np.diff(log_known(parameters))
        on_the_day = np.log(-np.expm1(-growth) + np.finfo(float).tiny)
        likelihood = with_delay[1:] @ on_the_day - (comparable - with_delay)[1:] @ growth
        return float(np.sum(((parameters - prior) / _PRIOR_ERRORS) ** 2) / 2 - likelihood)

    return log_known(scipy.optimize.minimize(loss, prior, method="Nelder-Mead").x)


def _read(rows: Rows, weights: Weights) -> Notifications:
    for name in ("delay_days", "longest_days"):
        rows.require(name)
    delay, longest = (rows.whole(name, 0, 10**6) for name in ("delay_days", "longest_days"))
    deaths = rows.values["deaths"] if rows.has("deaths") else np.ones(len(delay))
    if not ((delay >= 0) & (delay <= longest) & (deaths >= 0)).all():
        raise MethodError(f"{rows.name} has a NULL, or a delay_days above its longest_days")
    return Notifications(delay, longest, deaths)


INPUT_KINDS[Notifications] = InputKind(
    _read,
    ("age", "delay_days", "longest_days", "deaths"),
    "A relation with `delay_days`, from a death to its notification; `longest_days`, from that "
    "death to the extract; and perhaps the number of such `deaths`.",
)


def unreported_years(delays: str, day: str) -> str:
    """SQL for the deaths up to a day that are unknown, in years' worth, from `notification_delays`.

    After the extract, no death is known.
    """
    return f"""
        select max(if(delay_days >= extracted_on - {day}, unreported_years, 0))
            + greatest({day} - max(extracted_on), 0) / {DAYS_A_YEAR}
        from {delays}
    """


sql_function(
    f"__qxdb_unreported_years(delays, day) as ({unreported_years('query_table(delays)', 'day')})"
)
