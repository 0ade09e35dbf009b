"""What the failed tests of `factor_validation` may cost, and what would mend them, in words."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qxdb.study.settings import Settings

Row = Mapping[str, Any]
SHOCK, SHOCK_FACTOR = "Solvency II longevity", 0.8
"""The scenario that tells how the reserve moves with mortality, and its factor on every `q`."""
TREND_LINE = "fit: {method: position_adaptive, trend: true}"
_NAMES = {"amounts": "total by amounts", "trend": "trend", "by_amount": "by band of amount"}


def name(statistic: str) -> str:
    """A test's name in a list."""
    return _NAMES.get(statistic) or statistic.replace("_", " ", 1)


def consequences(tests: Sequence[Row], risks: Sequence[Row], settings: Settings) -> Iterator[str]:
    """A clause or two for each kind of misfit. `risks` are the rows of `model_risk`, if any."""
    failed = {row["statistic"] for row in tests if row["rejects"]}
    for statistic, symptoms, where, mend in (
        ("amounts", {"amounts", "by_amount"}, "by amounts", _for_amounts(settings, failed)),
        ("trend", {"trend", "by_year"}, "at the study's end", _for_trend(settings)),
    ):
        rows = [row for row in tests if row["statistic"] == statistic and row["ratio"]]
        if not failed & symptoms or not rows:
            continue
        ratios = ", ".join(f"{row.get('sex') or ''} {row['ratio']:.2f}".strip() for row in rows)
        said = f"actual over expected {where} is {ratios}"
        if (error := reserve_error(rows, risks)) is not None:
            size = f"about {abs(error):.1%} too {'low' if error < 0 else 'high'}"
            said += f", so the reserve may be {size}"
        yield said + f". To mend it, {mend}" * bool(mend)
    if "by_duration" in failed and settings.policies and settings.selection == "none":
        yield "mortality differs by policy year. To mend it, set `selection: fitted`"


def reserve_error(tests: Sequence[Row], risks: Sequence[Row]) -> float | None:
    """The reserve over the one with each sex's mortality times its test's `ratio`, less 1."""
    reserves, shocked = defaultdict[object, float](float), defaultdict[object, float](float)
    for row in risks:
        if (row["scenario"], row["method"]) == (SHOCK, "chosen") and row["reserve"]:
            reserves[row.get("sex")] += row["reserve"] - row["reserve_gap"]
            shocked[row.get("sex")] += row["reserve"]
    if not reserves or min(reserves.values()) <= 0:
        return None
    ratios = {row.get("sex"): row["ratio"] for row in tests}
    mended = sum(
        reserve * (shocked[sex] / reserve) ** math.log(ratios.get(sex, 1), SHOCK_FACTOR)
        for sex, reserve in reserves.items()
    )
    return float(sum(reserves.values()) / mended - 1)


def _for_amounts(settings: Settings, failed: set[str]) -> str:
    if settings.weights == "amounts" and "amounts" in failed and not settings.limit_amounts:
        return "set `limit_amounts: true`"
    if not settings.policies or "amount" in settings.factor_keys:
        return "set `weights: amounts`" * (settings.weights == "lives")
    return "add amount to `factors`" if settings.factors else "set `factors: [amount]`"


def _for_trend(settings: Settings) -> str:
    return f"set `{TREND_LINE}`" * (bool(settings.reference) and not settings.has_trend)
