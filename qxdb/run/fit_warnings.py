"""What the methods warned of in one run: a line for each cause."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qxdb.udfs.closure.each import closure_named_by
from qxdb.udfs.errors import MethodError
from qxdb.udfs.sql.answers import FitReport
from qxdb.udfs.validation.candidates import Candidate

MOST_CAUSES, MOST_KEYS = 6, 4
NOT_CHOSEN = {
    "candidate_fits", "candidate_tables", "candidate_residuals", "candidate_trends",
    "candidate_validation", "candidate_scores", "held_out_tables", "qxdb_drawn_payments",
    "estimation_risk", "open_tables", "death_sensitivities", "qxdb_scenario_payments",
    "qxdb_revised_tables",
    "forecast_backtest", "scenario_tables", "qxdb_own_changes",
}  # fmt: skip
"""The models that try other methods or other data. Their own tables show what failed."""
_TOLD_ELSEWHERE = {
    "qxdb_payments", "valued_points", "expected_movement", "qxdb_path_payments", "late_deaths",
    "payment_quantiles", "unisex_costs",
    "monitoring",
}  # fmt: skip
"""The summary says which lives are not valued and why, and when there is nothing to monitor."""
_SUBJECTS = {
    "reference_rates": "the reference",
    "portfolio_rates": "the fit",
    "fitted_rates": "the fit",
    "mortality_table": "the final table",
    "validation": "the tests of fit",
    "factor_validation": "the tests by factor",
    "residuals": "the residuals",
    "trends": "the trends",
    "relativities": "the relativities",
    "notification_delays": "late deaths",
    "qxdb_scores": "the factors",
    "selection": "the effect of duration",
    "qxdb_covered_points": "the reserve",
    "prudent_reserves": "the prudent reserve",
    "market_comparison": "the reserve on a compared table",
    "qxdb_unisex_mix": "the unisex table",
    "unisex_table": "the unisex table",
    "reserve_paths": "the reserve's interval",
    "one_year_risk": "the one-year figure",
}
_COLUMNS = {"band": "amount"}
_SEXES = {"F": "women", "M": "men", "T": "both sexes"}
_FIGURE = re.compile(r"[-+]?\d[\d,.]*(e[-+]?\d+)?")
Key = Mapping[str, Any]


def warning_lines(fits: Mapping[str, Sequence[FitReport]]) -> Iterator[tuple[str, str]]:
    """`fits` are by the name of the model that made them."""
    causes: defaultdict[tuple[str, str, str], list[tuple[Key, str]]] = defaultdict(list)
    for model, reports in fits.items():
        for fit in reports:
            for label, subject, clause in _told(model, fit):
                causes[label, subject, _FIGURE.sub("0", clause)].append((fit.key, clause))
    for (label, subject, _), cases in sorted(causes.items())[:MOST_CAUSES]:
        if label != "Warning":
            yield label, f"{subject}: {cases[0][1]}"
            continue
        cases.sort(key=lambda case: (str(case[0].get("sex")), str(case)))
        clause = cases[0][1]
        named = whom([key for key, said in cases if said == clause])
        others = whom([key for key, said in cases if said != clause])
        clause = re.sub("^skipped: ", "left out, as ", clause)
        line = f"{subject}{f', for {named}' * bool(named)}: {clause}"
        yield label, line + f" (likewise for {others})" * (others not in ("", named))
    if len(causes) > MOST_CAUSES:
        yield "Warning", f"and {len(causes) - MOST_CAUSES} more"


def _told(model: str, fit: FitReport) -> Iterator[tuple[str, str, str]]:
    if model in NOT_CHOSEN:
        yield from _misspelt(fit)
    elif model not in _TOLD_ELSEWHERE:
        subject = _SUBJECTS.get(model, f"{fit.function} in {model}")
        if model.startswith("qxdb_") and model not in _SUBJECTS:
            subject = f"the {model.removeprefix('qxdb_').replace('_', ' ')}"
        for clause in fit.warnings:
            # A key that an earlier step left out has had its own line.
            if model not in _SUBJECTS or not re.match(r"skipped: \w+ has no rows", clause):
                yield "Warning", subject, _in_plain_words(clause)


def _in_plain_words(text: str) -> str:
    """A model's own columns start with `__`, so that they clash with no segment."""
    return re.sub(r"(?<![\w\"'])__(\w+)", lambda name: _COLUMNS.get(name[1], name[1]), text)


def _misspelt(fit: FitReport) -> Iterator[tuple[str, str, str]]:
    """A row of candidates.sql or scenarios.sql that no data could fit is for the user to mend."""
    if not fit.warnings or not fit.key:  # With no rows at all, there is no key.
        return
    try:
        if fit.function == "fit_each":
            label, row = "Candidates not fitted", fit.key.get("method")
            Candidate.named_by(fit.key)
        elif fit.function == "scenario_payments" and fit.key["scenario_closure"]:
            label, row = "Scenarios not valued", fit.key.get("scenario")
            closure_named_by(fit.key, "method", "scenario_options")
        elif fit.function in ("close_each", "close_by_each"):
            label, row = "Scenarios not valued", fit.key.get("scenario")
            options = fit.options["options"]
            closure_named_by(fit.key, str(fit.options["method"]), str(options) if options else None)
    except MethodError as cause:
        yield label, str(row), str(cause)


def whom(keys: Sequence[Key]) -> str:
    """`women and men`, or `women (product A, product B)`. Options in a key are left out."""
    segments: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for key in keys:
        shown = [
            f"{name} {'(blank)' if value in (None, '') else value}"
            for name, value in key.items()
            if name not in ("sex", "basis") and not name.startswith("__") and not _is_options(value)
        ]
        sex = key.get("sex")
        segments[_SEXES.get(sex, str(sex)) if sex else ""][" ".join(shown)] = None
    sexes: defaultdict[str, list[str]] = defaultdict(list)
    for sex, names in sorted(segments.items(), reverse=True):
        listed = sorted(filter(None, names))
        more = [f"{len(listed) - MOST_KEYS} more"] * (len(listed) > MOST_KEYS)
        sexes[", ".join(listed[:MOST_KEYS] + more)] += [sex] * bool(sex)
    return " and ".join(
        f"{' and '.join(own)} ({names})" if own and names else " and ".join(own) or names
        for names, own in sexes.items()
    )


def _is_options(value: object) -> bool:
    return isinstance(value, dict | list) or bool(re.fullmatch(r'\{\s*(".*)?\}', str(value), re.S))
