"""Share the deaths and exposure of age groups among their single ages."""

import numpy as np
import pyarrow as pa

from qxdb.errors import QxdbError
from qxdb.ingest.tables.plausibility import typical_force
from qxdb.ingest.tables.series import (
    COUNTS,
    Floats,
    describe,
    floats,
    group_numbers,
    keys_of,
    rows_by_group,
    with_column,
)

PRIOR_DEATHS = 20
"""A group with fewer deaths than this mostly takes the usual rise of mortality with age."""
ROUNDS = 20


def shared_out(groups: pa.Table) -> pa.Table:
    """Exposure follows a smooth curve through its groups, in each year and key. Deaths follow that
    exposure and a smooth curve of the sex's mortality. Every group keeps its totals."""
    width = floats(groups, "width").astype(int)
    group = np.repeat(np.arange(len(groups)), width)
    age = floats(groups, "age")[group] + np.arange(len(group)) - (np.cumsum(width) - width)[group]
    cells = with_column(groups.take(group), "age", age)
    cell = group_numbers(cells, [*keys_of(cells), "year", "age"])
    if (twice := np.bincount(cell)[cell] > 1).any():
        raise QxdbError(
            f"Experience: two age groups include {describe(cells, int(twice.argmax()))}; delete "
            "any total of several groups."
        )

    def shares(weights: Floats) -> Floats:
        return np.asarray(weights / np.bincount(group, weights)[group])

    exposure, deaths = floats(groups, "exposure"), floats(groups, "deaths")
    alive, force = np.ones(len(cells)), typical_force(age, age * np.nan)
    for rows in rows_by_group(group_numbers(cells, [*keys_of(cells), "year"])):
        totals = np.maximum(exposure[group[rows]], 1e-9)
        alive[rows] = _smooth_curve(age[rows], group[rows], totals)
    expected = np.bincount(group, exposure[group] * shares(alive) * force)
    band = group_numbers(groups, ["sex", "age", "width"])
    for rows in rows_by_group(group_numbers(cells, ["sex"])):
        bands, first = np.unique(band[group[rows]], return_index=True)
        actual, usual = np.bincount(band, deaths)[bands], np.bincount(band, expected)[bands]
        level = (actual.sum() + 1) / (usual.sum() + 1)
        ratio = (actual + PRIOR_DEATHS) / (usual * level + PRIOR_DEATHS)
        middle = age[rows][first] + (width[group[rows]][first] - 1) / 2
        order = np.argsort(middle)
        force[rows] *= np.exp(np.interp(age[rows], middle[order], np.log(ratio[order])))
    for name in (name for name in COUNTS if name in cells.column_names):
        weights = alive * force if name.startswith("deaths") else alive
        cells = with_column(cells, name, floats(cells, name) * shares(weights))
    return cells.drop_columns("width")


def _smooth_curve(age: Floats, group: np.ndarray, totals: Floats) -> Floats:
    """Positive values by age that add up to each group's total: a cubic in logs through the groups'
    middles, which is moved until they do."""
    from scipy.interpolate import CubicSpline

    _, first, own = np.unique(group, return_index=True, return_inverse=True)
    size = np.bincount(own)
    middle, wanted = np.bincount(own, age) / size, np.log(totals[first] / size)
    if len(first) < 2:
        return np.ones(len(age))
    order = np.argsort(middle)
    basis = CubicSpline(middle[order], np.eye(len(first))[order], bc_type="natural")(age)
    # An almost empty group must not bend its neighbours.
    wanted = np.maximum(wanted, wanted.max() - np.log(1e4))
    knots = wanted.copy()
    for _ in range(ROUNDS):
        curve = np.exp(basis @ knots)
        knots += wanted - np.log(np.bincount(own, curve) / size)
    return np.asarray(curve)
