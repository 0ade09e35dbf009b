"""Stop a study whose tables, or whose deaths, cannot be what they are taken for."""

import numpy as np
import pyarrow as pa
from scipy.special import pdtr, pdtrc

from qxdb.ingest.errors import Question
from qxdb.ingest.tables.plausibility import force
from qxdb.ingest.tables.series import Notes, floats
from qxdb.study.settings import Checked, Settings

POSSIBLE_RATIOS = 1 / 20, 30.0
"""Of actual to expected deaths."""
CHANCE = 1e-6
"""Deaths are outside those bounds only if they would be this unlikely at the nearer one."""


def require_human(kind: Checked, notes: Notes, settings: Settings) -> None:
    """`notes` are those of reading the reference or the leaders."""
    if notes.faults and not settings.unusual_mortality.get(kind):
        raise _stop(kind, "\n".join(notes.faults) + f"\nThat cannot serve as the {kind}")


def require_in_proportion(cells: pa.Table, reference: pa.Table, settings: Settings) -> None:
    """The portfolio is judged whole, so a segment may have no death."""
    if settings.unusual_mortality.get("portfolio"):
        return
    mu = _reference_forces(cells, reference)
    known = ~np.isnan(mu)
    actual = floats(cells, "deaths")[known].sum()
    expected = floats(cells, "exposure")[known] @ mu[known]
    low, high = POSSIBLE_RATIOS
    if pdtr(actual, low * expected) < CHANCE:
        cause = (
            "deaths are missing: check status_codes, that the extract keeps those who died, and "
            "that start and end span only the years it covers"
            if settings.policies
            else "the exposure is in days, months or amounts"
        )
    elif expected and actual >= 1 and pdtrc(actual - 1, high * expected) < CHANCE:
        cause = (
            "other exits are read as deaths, the extract holds only deaths, or the births are "
            "misread: check status_codes and columns"
            if settings.policies
            else "the deaths are amounts, or the exposure is in thousands"
        )
    else:
        return
    raise _stop(
        "portfolio",
        f"The portfolio has {actual:,.0f} deaths where the reference expects {expected:,.1f}. Most "
        f"likely {cause}. Or else the reference is in the wrong unit: check per.\nThe two are out "
        "of all proportion",
    )


def _stop(kind: Checked, finding: str) -> Question:
    return Question(
        f"{finding}, so nothing is published. Mend the cause, or else confirm the figures",
        f"unusual_mortality: {{{kind}: true}}",
    )


def _reference_forces(cells: pa.Table, reference: pa.Table) -> np.ndarray:
    """Roughly, for each cell: the mean over the reference's other keys, in its nearest years."""
    sex, age = np.asarray(cells["sex"].to_numpy()), floats(cells, "age")
    mu, own_sex = force(reference), np.asarray(reference["sex"].to_numpy())
    first = floats(reference, "age")
    end = first + floats(reference, "width")
    years = floats(cells, "year")
    year = np.nan_to_num(floats(reference, "year"))
    distance = np.abs(year - np.clip(year, years.min(initial=9999), years.max(initial=0)))
    found = np.full(len(cells), np.nan)
    for each in set(sex):
        usable = ~np.isnan(mu) & ((own_sex == each) | (each not in own_sex))
        for at in np.unique(age[sex == each]):
            if (rows := np.flatnonzero(usable & (first <= at) & (at < end))).size:
                nearest = rows[distance[rows] == distance[rows].min()]
                found[(sex == each) & (age == at)] = mu[nearest].mean()
    return found
