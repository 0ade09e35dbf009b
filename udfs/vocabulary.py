"""The columns that methods take and return. Any other column of an input is a key."""

from typing import NamedTuple


class Column(NamedTuple):
    name: str
    type: str
    description: str
    nullable: bool = False


VOCABULARY = (
    "age",
    "width",
    "year",
    "last_year",
    "cohort",
    "deaths",
    "exposure",
    "initial_exposure",
    "deaths_amount",
    "exposure_amount",
    "initial_exposure_amount",
    "deaths_amount_squared",
    "exposure_amount_squared",
    "initial_exposure_amount_squared",
    "amount",
    "mu",
    "q",
    "q_lower",
    "q_upper",
    "q_std_error",
    "half_observed",
    "few_deaths",
)

MAX_AGE = 150
MAX_YEAR = 9999
PANDEMIC = [2020, 2021, 2022]

GRID = (
    Column("age", "INTEGER", "Completed years; the first age of a group."),
    Column("width", "DOUBLE", "Years in the age group."),
    Column("year", "INTEGER", "Calendar year; NULL in a table by age alone.", nullable=True),
    Column("last_year", "INTEGER", "The end of a period of several years.", nullable=True),
    Column("cohort", "INTEGER", "`year - age`.", nullable=True),
)
RATES = (
    *GRID,
    Column("mu", "DOUBLE", "Force of mortality, constant in the cell."),
    Column("q", "DOUBLE", "Probability of death over the width: `1 - exp(-mu * width)`."),
)
INTERVAL = (
    Column("q_lower", "DOUBLE", "Lower confidence limit of `q`."),
    Column("q_upper", "DOUBLE", "Upper confidence limit of `q`."),
)
DEATHS = Column("deaths", "DOUBLE", "The cell's deaths: lives, or amounts if `weights` says so.")
EXPOSURE = Column("exposure", "DOUBLE", "The cell's central exposure, likewise.")
INITIAL_EXPOSURE = Column("initial_exposure", "DOUBLE", "The cell's initial exposure, likewise.")
PARAMETERS = (
    Column("parameter", "VARCHAR", "The parameter's name."),
    Column("index", "INTEGER", "The age, year or cohort that it belongs to.", nullable=True),
    Column("value", "DOUBLE", "Its estimate."),
    Column("std_error", "DOUBLE", "Its standard error, where there is one.", nullable=True),
)


def is_key(column: str) -> bool:
    """Of a published table, which may have variants of a measure, such as `q_smoothed`."""
    variants = "q_", "deaths_", "exposure_", "initial_exposure_"
    return column not in VOCABULARY and not column.startswith(variants)


def nullable(*columns: Column) -> tuple[Column, ...]:
    """The same columns, for a method that has no value for some rows."""
    return tuple(column._replace(nullable=True) for column in columns)
