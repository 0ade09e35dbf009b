"""The methods, as an actuary names them."""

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


def name(method: str) -> str:
    return _NAMES.get(method, method)


def step(function: str, options: dict[str, object]) -> str | None:
    """What a call did to the table; None if it only prepared or measured one."""
    stage, _, method = function.partition("_")
    if stage not in _STAGES:
        return None
    method = str(options.get("model") or options.get("law") or method)
    return _FUNCTIONS.get(function) or f"{_STAGES[stage]} {name(method)}"
