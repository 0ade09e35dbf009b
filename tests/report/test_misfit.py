"""The report's account of why a table fails, on misfits that are planted."""

import numpy as np
import pytest

from qxdb.report.misfit import explain

AGE, YEAR = np.meshgrid(np.arange(60, 90), np.arange(2010, 2020), indexing="ij")
EXPECTED = np.full(AGE.shape, 100.0)


def explained(deaths):
    def rows(name, labels, axis):
        sums = zip(labels, deaths.sum(axis), EXPECTED.sum(axis), strict=True)
        return [
            {name: at, "deaths": d, "expected_deaths": e, "pearson": (d - e) / e**0.5}
            for at, d, e in sums
        ]

    return " ".join(explain(rows("age", AGE[:, 0], 1), rows("year", YEAR[0], 0)))


@pytest.mark.parametrize(
    ("ratio", "said", "unsaid"),
    [
        (1 + 0.2 * (AGE // 5 == 14), "most at 70 to 74, where the deaths are 1.20 times", "a year"),
        (1 - 0.02 * (YEAR - 2014.5), "mortality fell by 2.0% a year", "misses by age"),
        (np.full(AGE.shape, 1.1), "too light throughout: the deaths are 1.10 times", "scatter"),
        (np.full(AGE.shape, 0.98), "too heavy throughout", "scatter"),
        (1 + 0.3 * np.array([1, -1, 0, -1, 1])[AGE % 5], "is scatter", "a year"),
    ],
)
def test_planted_misfit_is_the_one_that_is_named(ratio, said, unsaid):
    text = explained(EXPECTED * ratio)
    assert said in text
    assert unsaid not in text
