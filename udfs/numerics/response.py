"""What a regression explains: deaths or crude rates, with their link and their variance."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from scipy.special import expit, xlogy

from ..errors import MethodError
from ..tables import Cells, Experience, Floats, Grid, Ints, Rates

Link = Literal["log", "logit"]
Family = Literal["poisson", "binomial", "gaussian", "gaussian_logit"]
Likelihood = Annotated[
    Family | None,
    "[The kind of data](../methods/positioning.md#likelihoods). "
    "NULL is `poisson`, or `gaussian` where there are only rates.",
]


def to_link(rates: Rates, link: Link) -> Floats:
    """`log mu` or `logit q`."""
    return np.log(rates.mu if link == "log" else np.expm1(rates.mu * rates.years_of_age))


def to_mu(grid: Grid, predictor: Floats, link: Link) -> Floats:
    return np.exp(predictor) if link == "log" else np.logaddexp(0, predictor) / grid.years_of_age


@dataclass(frozen=True)
class Response:
    family: Family
    y: Floats
    """Deaths; for the Gaussian families, the crude rate on the link's scale."""
    size: Floats
    """Exposure or lives; for the Gaussian families, the weight."""
    dispersion: Floats

    @property
    def link(self) -> Link:
        return "log" if self.family in ("poisson", "gaussian") else "logit"

    @property
    def is_gaussian(self) -> bool:
        return self.family.startswith("gaussian")

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: Ints) -> "Response":
        return replace(self, y=self.y[rows], size=self.size[rows], dispersion=self.dispersion[rows])

    def start(self) -> Floats:
        """A finite predictor near the data."""
        if self.is_gaussian:
            return self.y
        rest = self.size if self.family == "poisson" else self.size - self.y + 0.5
        return np.log((self.y + 0.5) / rest)

    def score_and_weight(self, predictor: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood's slope in the predictor, and minus its curvature."""
        if self.is_gaussian:
            return self.size * (self.y - predictor), self.size
        if self.family == "poisson":
            mean = self.size * np.exp(predictor)
            return self.y - mean, mean
        q = expit(predictor)
        return self.y - self.size * q, self.size * q * (1 - q)

    def weight_slope(self, predictor: Floats) -> Floats | float:
        """That of the weight's logarithm."""
        is_binomial = self.family == "binomial"
        return 1 - 2 * expit(predictor) if is_binomial else float(not self.is_gaussian)

    def deviances(self, predictor: Floats) -> Floats:
        return self.saturated() + self.loss(predictor)

    def loss(self, predictor: Floats) -> Floats:
        """The part of each deviance that depends on the predictor."""
        if self.is_gaussian:
            return self.size * (self.y - predictor) ** 2
        mean = np.exp(predictor) if self.family == "poisson" else np.logaddexp(0, predictor)
        return 2 * (self.size * mean - self.y * predictor)

    def saturated(self) -> Floats:
        if self.is_gaussian:
            return np.zeros(self.y.shape)
        rest = self.size - self.y
        other = -self.y if self.family == "poisson" else xlogy(rest, rest / self.size)
        return np.asarray(2 * (xlogy(self.y, self.y / self.size) + other))


def informative(data: Experience) -> Experience:
    """The cells with exposure, or the rates that have a logarithm."""
    kept = data.exposed if isinstance(data, Cells) else data.has_log
    if not (data.deaths.any() if isinstance(data, Cells) else kept.any()):
        raise MethodError("there are no deaths; pool this key with others")
    return data[kept]


def left_out(data: Experience) -> list[str]:
    """The warning that `informative` calls for."""
    zeros = 0 if isinstance(data, Cells) else np.count_nonzero(data.mu == 0)
    return [
        f"{zeros} rates of 0 have no logarithm and are left out, so the fit is too heavy; "
        "fit deaths and exposure by Poisson likelihood"
    ] * bool(zeros)


def respond(data: Experience, family: Family | None, shape: Floats | None = None) -> Response:
    """The response for informative data. `shape` is a rough `mu`, up to a factor, for weights."""
    family = family or ("poisson" if isinstance(data, Cells) else "gaussian")
    ones = np.ones(len(data))
    link: Link = "log" if family == "gaussian" else "logit"
    if isinstance(data, Rates):
        if not family.startswith("gaussian"):
            raise MethodError(f"a {family} likelihood needs deaths and exposure; use 'gaussian'")
        return Response(family, to_link(data, link), ones, ones)
    if family == "poisson":
        return Response(family, data.deaths, data.exposure, data.dispersion)
    if family == "binomial":
        lives = np.maximum(data.initial_exposure / data.years_of_age, data.deaths)
        return Response(family, data.deaths, lives, data.dispersion)
    # Half a death gives every cell a logarithm, and removes that logarithm's first-order bias.
    crude = data.with_mu((data.deaths + data.dispersion / 2) / data.exposure)
    if shape is None:
        # Each age's own rate, steadied by its neighbours'.
        near = np.abs(np.subtract.outer(*[np.arange(data.age.max() + 1)] * 2)) <= 2
        deaths, exposure = (near @ np.bincount(data.age, v) for v in (data.deaths, data.exposure))
        shape = ((deaths + 0.5) / exposure)[data.age]
    weight = data.exposure * shape / data.dispersion
    # A cell of a few days' exposure has a huge crude mu, whose logit grows as fast.
    y = np.minimum(to_link(crude, link), np.log(crude.mu * data.years_of_age) + 1)
    return Response(family, y, weight / weight.mean(), ones)
