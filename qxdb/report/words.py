"""Names and numbers as a reviewer reads them."""

from collections.abc import Iterable, Sequence

TESTS = {
    "smr": "Actual over expected (Liddell)",
    "chi_square": "Chi-square",
    "deviance": "Deviance (likelihood ratio)",
    "signs": "Signs",
    "runs": "Runs",
    "wilcoxon": "Wilcoxon",
}
_FUNCTIONS = {
    "position_adaptive": "positioned on the reference by a smooth ratio",
    "position_credibility": "adjusted for each segment by as much as its deaths justify",
    "project_improvement": "projected by converging improvement",
    "position_smr": "positioned on the reference by one ratio (SMR)",
    "position_brass": "positioned on the reference by Brass's model",
    "position_glm": "positioned on the reference by Poisson regression",
    "position_gam": "positioned on the reference by an additive model",
    "position_local": "positioned on the reference by local likelihood",
    "position_local_ratio": "positioned on the reference by a local ratio at each age",
    "graduate_whittaker": "graduated by Whittaker-Henderson",
    "graduate_psplines": "graduated by P-splines",
    "project_composite": "projected with the help of leading countries",
    "project_scale": "projected by an improvement scale",
}
_STAGES = {
    "position": "positioned on the reference by",
    "graduate": "graduated by",
    "project": "projected by",
    "close": "closed at old ages by",
}
_NAMES = {
    "coale_kisker": "Coale-Kisker",
    "denuit_goderniaux": "Denuit-Goderniaux",
    "kannisto": "Kannisto",
    "lindbergson": "Lindbergson",
    "quadratic_logit": "quadratic logit",
    "lee_carter": "Lee-Carter",
    "lee_carter_svd": "Lee-Carter (SVD)",
    "renshaw_haberman": "Renshaw-Haberman",
    "chosen": "the chosen table",
}
POOLED = " The candidates are fitted to the whole portfolio, so these figures are for all segments."
SCENARIOS = {
    "reference table": "the reference, not positioned",
    "static reference": "no future improvement",
    "a death more": "a death more at the oldest age",
    "a death fewer": "a death fewer at the oldest age",
}
"""Those that `init` writes, and whose names need more words."""


def name(method: str) -> str:
    return _NAMES.get(method, method)


def step(function: str, options: dict[str, object]) -> str | None:
    """What a call did to the table; None if it only prepared or measured one."""
    stage, _, method = function.partition("_")
    if stage not in _STAGES:
        return None
    method = str(options.get("model") or options.get("law") or method)
    return _FUNCTIONS.get(function) or f"{_STAGES[stage]} {name(method)}"


def tests(names: Iterable[str]) -> str:
    plain = {"smr": "total deaths", "chi_square": "chi-square"}
    return listed([plain.get(test, test) for test in names])


def listed(items: Sequence[object], most: int = 4) -> str:
    shown = [str(item) for item in items[:most]]
    shown += [f"{len(items) - most} more"] * (len(items) > most)
    mark = "; " if any("," in item for item in shown) else ", "
    return f"{mark.join(shown[:-1])} and {shown[-1]}" if shown[1:] else "".join(shown)


def number(value: float | None, form: str) -> str:
    return "–" if value is None else format(value, form)


def p_value(value: float | None) -> str:
    return "< 0.001" if value is not None and value < 0.001 else number(value, ".3f")


def change(share: float | None) -> str:
    return "–" if share is None else f"{round(share, 4) + 0:+.2%}"


def sentence(clause: str) -> str:
    return f"{clause[:1].upper()}{clause[1:].rstrip('.')}."
