import numpy as np

from ..errors import MethodError
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..tables import NO_YEAR, Floats, Grid, InForce, Ints, Rates
from ..vocabulary import Column
from .lifetimes import Extend, Lifetimes
from .terms import Frequency, Indexation, Interest, Timing, discount, instalments

PAYMENTS = (
    Column("years_ahead", "DOUBLE", "The time of the instalment."),
    Column("payments", "DOUBLE", "Its expected total, with indexation."),
    Column("discount", "DOUBLE", "The present value of 1 at that time."),
    Column("amount", "DOUBLE", "The yearly amounts that could be valued."),
)


@table_function(returns=PAYMENTS)
def expected_payments(
    in_force: InForce,
    rates: Rates,
    interest: Interest = 0.0,
    indexation: Indexation = 0.0,
    timing: Timing = "advance",
    frequency: Frequency = 1,
    extend: Extend = False,
) -> Fit:
    """The instalments that a closed group of life annuities is expected to be paid.

    Each row of `in_force` is a yearly `amount` for lives of exactly that `age`, who follow their
    cohort from that `year`. All start now. A row that the table cannot follow to its end is left
    out, with a warning, and `amount` in the result is that of the others.

    Parameters: `amount_not_valued`.
    """
    group = ClosedGroup(in_force, rates, extend)
    times, alive = group.payable(rates.mu, instalments(frequency, timing))
    valued = group.valued
    due = (alive > 0) | (times == times[0])
    missed = in_force.amount[~valued]
    first = in_force[~valued & (in_force.amount > 0)]
    return Fit(
        columns={
            "years_ahead": times[due],
            "payments": (alive * (1 + indexation) ** np.floor(times) / frequency)[due],
            "discount": discount(interest, times[due]),
            "amount": np.full(due.sum(), in_force.amount[valued].sum()),
        },
        parameters=[Parameter("amount_not_valued", missed.sum())],
        warnings=[
            f"the table cannot follow {missed.sum() / in_force.amount.sum():.2%} of the amounts "
            f"to its end, such as from {first.where(0)}"
        ]
        if len(first)
        else [],
    )


def follow(lives: Grid, rates: Rates, extend: bool) -> tuple[Ints, Floats]:
    """For each life and year ahead, its row of the rates or -1; and the years that are known."""
    if rates.by_year and not lives.by_year:
        raise MethodError("the rates are by age and year, but in_force by age alone; give its year")
    rates.require_single_ages()
    table = Lifetimes(rates, "cohort", extend)
    line = lives.year - lives.age if rates.by_year else np.full(len(lives), NO_YEAR)
    row, column, found = table.find(lives.age, line, extend)
    source = np.pad(table.source, ((0, len(table.ages)), (0, 0)), constant_values=-1)
    paths = source[row[:, None] + np.arange(len(table.ages)), column[:, None]]
    return np.where(found[:, None], paths, -1), np.where(found, table.known_years[row, column], 0)


class ClosedGroup:
    """Where the lives in force pass through a table's grid, whatever its rates.

    `paths` has, for each valued row and year ahead, the row of the rates; or -1 past their end.
    """

    def __init__(self, in_force: InForce, rates: Rates, extend: bool) -> None:
        paths, known_years = follow(in_force, rates, extend)
        self.valued = valued = np.isinf(known_years)
        self.amounts, self._ahead = in_force.amount[valued, None], np.arange(paths.shape[1])
        self.paths = paths[valued]

    def survival(self, mu: Floats, within: Floats, lives: Floats | float = 1.0) -> Floats:
        """Those left of these lives, by valued row, year ahead and time within that year."""
        p = np.exp(-np.r_[mu, np.inf][self.paths])
        starting = lives * np.cumprod(np.c_[np.ones(len(p)), p[:, :-1]], axis=1)
        return np.asarray(starting[..., None] * p[..., None] ** within)

    def payable(self, mu: Floats, within: Floats) -> tuple[Floats, Floats]:
        """These times within each year, and the yearly amounts of those then alive."""
        alive = self.survival(mu, within, self.amounts).sum(axis=0)
        return np.add.outer(self._ahead, within).ravel(), alive.ravel()
