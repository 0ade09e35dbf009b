"""Each of qxdb's models, and what a study needs in order to get it.

A need is a FACT of the study, as `plan.facts` lists them, or a model. `NEED if FACT` and
`NEED unless FACT` hold for some studies only. What a parent needs is not repeated.

A new model that a released one reads is named `qxdb_NAME`, so that no study has its name already.
"""

_FINAL_RATES = "mortality_table unless DECREMENT, fitted_rates if DECREMENT, FIT if DECREMENT"
_ULTIMATE_CELLS = "experience, ultimate_experience if SELECT_LIVES"
_OBSERVED_CELLS = f"{_ULTIMATE_CELLS}, rated_experience if RATED"
_FITTED_CELLS = f"{_OBSERVED_CELLS}, notified_experience if LATE_DEATHS"
_DELAYS = "qxdb_unknown_days if LATE_DEATHS"
_RATING = "qxdb_multipliers if RATED"
_END = "qxdb_recent_deaths if TREND_CHECKS_END"
_CANDIDATES = (
    "mortality_table, experience, candidate_recipes if FOLLOWS, "
    "POLICIES unless FOLLOWS, candidates unless FOLLOWS, candidate_reference unless FOLLOWS"
)

MODELS = {
    "staging/policies/stg_policies": "POLICIES, qxdb_revaluation if REVALUED",
    "staging/revaluation/qxdb_revaluation": "REVALUED, qxdb_rises unless REVALUATION",
    "staging/experience/experience_cells": "EXPERIENCE",
    "staging/experience/crude_rates": "EXPERIENCE, experience_cells",
    "staging/reference/reference_table": "REFERENCE",
    "staging/leaders/leader_tables": "LEADERS",
    "staging/scale/improvement_scale": "SCALE",
    "staging/comparisons/qxdb_comparisons": "COMPARE_WITH",
    # Exposure
    "records/repeated_records": "stg_policies",
    "records/repeated_periods": "repeated_records",
    "records/merged_records": "repeated_periods",
    "records/record_totals": "repeated_periods",
    "records/spells": "merged_records",
    "records/signed_spells": "merged_records",
    "records/spell_totals": "spells",
    "exposure/lexis_triangles": "signed_spells, record_totals, spell_totals",
    "exposure/lexis_squares": "lexis_triangles",
    "exposure/lexis_parallelograms": "lexis_triangles",
    "crude/period_weights": "spells",
    "crude/product_limits": "signed_spells",
    "crude/crude_rates": (
        "POLICIES, lexis_squares, lexis_parallelograms, period_weights, product_limits"
    ),
    "crude/estimator_comparison": "POLICIES, crude_rates",
    "quality/rejects": "POLICIES",
    "quality/portfolio": "lexis_triangles",
    "quality/qxdb_shared_deaths": "DEATHS, stg_policies",
    "quality/data_quality": (
        "lexis_triangles, qxdb_shared_deaths if DEATHS, qxdb_missing_deaths if SNAPSHOTS, "
        "qxdb_recent_deaths if CHECKS_END, qxdb_stale_amounts if CHECKS_AMOUNTS, "
        "qxdb_large_amounts"
    ),
    "snapshots/qxdb_rises": "SNAPSHOTS",
    "snapshots/qxdb_missing_deaths": "SNAPSHOTS",
    "snapshots/reconciliation": "qxdb_rises",
    "checks/qxdb_days": "signed_spells",
    "checks/qxdb_recent_deaths": "CHECKS_END, qxdb_days",
    "checks/qxdb_large_amounts": "stg_policies",
    "checks/qxdb_stale_amounts": "CHECKS_AMOUNTS, stg_policies",
    # Rating
    "rating/qxdb_rated_spells": "SCORED, merged_records",
    "rating/qxdb_factor_values": "RATED, qxdb_rated_spells",
    "rating/qxdb_factor_cells": "qxdb_factor_values",
    "rating/qxdb_scores": "qxdb_factor_cells",
    "rating/rating_factors": "qxdb_scores",
    "rating/qxdb_multipliers": "qxdb_scores",
    "rating/rated_experience": f"qxdb_multipliers, {_ULTIMATE_CELLS}",
    # Late deaths
    "late_deaths/notification_delays": "LATE_DEATHS, stg_policies",
    "late_deaths/qxdb_unknown_days": "notification_delays, qxdb_days",
    "late_deaths/notified_experience": f"qxdb_unknown_days, {_OBSERVED_CELLS}",
    "late_deaths/late_deaths": "notified_experience, qxdb_covered_points",
    # Policy years and selection
    "duration/policy_days": "DATED, lexis_triangles",
    "duration/policy_years": "policy_days",
    "duration/decrements": "policy_days",
    "duration/selection": (
        f"policy_years, reference_factors if SELECT_REFERENCE, {_DELAYS}, {_RATING}"
    ),
    "duration/reference/reference_factors": "SELECT_REFERENCE",
    "duration/expected/select_actual_expected": (
        f"policy_years, reference_factors, reference_rates, {_DELAYS}"
    ),
    "duration/select/select_factors": (
        "SELECTION, reference_factors if SELECT_REFERENCE, selection unless SELECT_REFERENCE"
    ),
    "duration/select/select_table": f"select_factors, policy_years if POLICIES, {_FINAL_RATES}",
    "duration/ultimate/ultimate_experience": "select_factors, lexis_triangles, experience",
    # The table
    "choices/projection/reference_history": "PROJECTION, reference_table",
    "choices/projection/reference_rates": "PROJECTION, reference_history",
    "choices/projection/forecast_backtest": "reference_history",
    "choices/following/portfolio_cells": f"FOLLOWS, FIT if DECREMENT, {_FITTED_CELLS}",
    "choices/fit/portfolio_rates": f"FIT, portfolio_cells, reference_rates if REFERENCE, {_END}",
    "choices/fit/fitted_rates": "FIT, portfolio_rates",
    "choices/closure/mortality_table": (
        "CLOSURE, DEATHS, fitted_rates if PORTFOLIO, reference_rates unless PORTFOLIO"
    ),
    "valuation/life_expectancy": "mortality_table",
    # Validation
    "validation/validation": f"{_FITTED_CELLS}, {_FINAL_RATES}",
    "validation/residuals": f"{_FITTED_CELLS}, {_FINAL_RATES}",
    "validation/factor_validation": (
        f"PORTFOLIO, {_FITTED_CELLS}, {_FINAL_RATES}, reference_rates if REFERENCE, {_END}, "
        "relativities if UNRATED_POLICY_YEARS"
    ),
    "validation/trends": f"{_FITTED_CELLS}, mortality_table",
    "factors/banded_policy_years": "policy_years",
    "factors/relativities": (
        "banded_policy_years, lexis_squares, lexis_parallelograms, reference_rates if REFERENCE, "
        f"qxdb_comparisons if COMPARE_WITH, {_FINAL_RATES}, {_DELAYS}"
    ),
    "analysis/qxdb_analysis_categories": "qxdb_scores",
    "analysis/qxdb_analysis_cells": (
        "repeated_periods unless RATED, qxdb_analysis_categories if RATED"
    ),
    "analysis/experience_analysis": (
        "PORTFOLIO, qxdb_analysis_cells if POLICIES, experience_cells if EXPERIENCE, "
        f"{_FITTED_CELLS}, {_FINAL_RATES}, reference_rates if REFERENCE, "
        "qxdb_comparisons if COMPARE_WITH"
    ),
    "candidates/following/candidate_recipes": (
        "portfolio_cells, fitted_rates, mortality_table, reference_rates if REFERENCE"
    ),
    "candidates/candidate_tables": f"{_CANDIDATES}, candidates if FIT_AND_CLOSURE",
    "candidates/candidate_fits": f"{_CANDIDATES}, candidate_tables unless FIT_AND_CLOSURE",
    "candidates/qxdb_drawn_payments": "candidate_fits, qxdb_covered_points if POLICIES",
    "candidates/estimation_risk": "qxdb_drawn_payments",
    "candidates/held_out_tables": f"{_CANDIDATES}, candidates",
    "candidates/candidate_validation": "candidate_tables, held_out_tables",
    "candidates/candidate_residuals": "candidate_tables, candidates",
    "candidates/candidate_trends": "candidate_tables, candidate_fits, candidates",
    "candidates/candidate_scores": (
        "candidate_validation, candidate_residuals, candidate_trends, estimation_risk"
    ),
    "candidates/scorecard": "candidate_scores",
    # Reserves
    "reserves/lives_in_force": "repeated_records, mortality_table",
    "reserves/valuation_points": (
        "spell_totals, mortality_table, select_factors if SELECTION, rating_factors if RATED"
    ),
    "reserves/qxdb_spouse_rates": "POLICIES, mortality_table",
    "reserves/qxdb_covered_points": (
        "valuation_points, qxdb_spouse_rates, notification_delays if LATE_DEATHS"
    ),
    "reserves/qxdb_payments": "qxdb_covered_points",
    "reserves/valued_points": "qxdb_covered_points",
    "reserves/reserves": "qxdb_payments, prudent_reserves if PRUDENCE",
    "reserves/run_off": "reserves, valued_points",
    "reserves/payment_duration": "qxdb_payments",
    "reserves/expected_movement": "qxdb_covered_points",
    "reserves/qxdb_legs": "qxdb_covered_points",
    "reserves/reserve_basis": "qxdb_legs",
    "reserves/following/qxdb_path_payments": (
        "FOLLOWS, qxdb_covered_points, reference_rates if REFERENCE"
    ),
    "reserves/following/reserve_paths": "qxdb_path_payments, fitted_rates, experience",
    "reserves/following/reserve_risk": "reserve_paths, estimation_risk",
    "reserves/following/qxdb_revised_tables": "FIT, candidate_recipes, qxdb_covered_points",
    "reserves/following/one_year_risk": "qxdb_revised_tables, reserve_paths",
    # The basis that is filed
    "basis/qxdb_margin": "PRUDENT_BY_CONFIDENCE, reserve_risk",
    "basis/prudent_table": (
        "PRUDENCE, mortality_table, qxdb_covered_points if POLICIES, "
        "qxdb_margin if PRUDENT_BY_CONFIDENCE"
    ),
    "basis/prudent_reserves": "PRUDENCE, qxdb_covered_points, qxdb_margin if PRUDENT_BY_CONFIDENCE",
    "basis/market_comparison": "COMPARE_WITH, DATED, qxdb_covered_points",
    "basis/market_ratios": "COMPARE_WITH, mortality_table",
    "basis/qxdb_unisex_mix": "UNISEX, mortality_table, qxdb_covered_points if OWN_MIX",
    "basis/unisex_table": "qxdb_unisex_mix",
    "basis/unisex_costs": "qxdb_unisex_mix, reserves if POLICIES",
    # Monitoring, which needs no fit
    "monitoring/records/qxdb_monitored_periods": (
        "MONITOR, POLICIES, qxdb_days, notification_delays if LATE_DEATHS, "
        "qxdb_recent_deaths if CHECKS_END"
    ),
    "monitoring/records/qxdb_monitored": "POLICIES, qxdb_monitored_periods, qxdb_rated_spells",
    "monitoring/cells/qxdb_monitored_periods": "MONITOR, EXPERIENCE, experience_cells",
    "monitoring/cells/qxdb_monitored": "EXPERIENCE, qxdb_monitored_periods",
    "monitoring/monitoring": "qxdb_monitored",
    # Scenarios
    "risk/following/open_tables": (
        "POLICIES, DATED, FOLLOWS, scenarios, portfolio_cells, fitted_rates, mortality_table, "
        "reference_rates if REFERENCE"
    ),
    "risk/following/payment_quantiles": "reserve_risk",
    "risk/death_sensitivities": f"POLICIES, DATED, scenarios, mortality_table, {_FITTED_CELLS}",
    "risk/own/qxdb_own_changes": "OWN_TABLE, open_tables, mortality_table, qxdb_covered_points",
    "risk/scenario_tables": (
        "open_tables, death_sensitivities, qxdb_covered_points, qxdb_own_changes if OWN_TABLE"
    ),
    "risk/qxdb_scenario_cells": "scenario_tables, qxdb_covered_points",
    "risk/qxdb_scenario_payments": "scenario_tables, open_tables, qxdb_covered_points",
    "risk/model_risk": "qxdb_scenario_payments, reserves",
    "risk/old_age_rates": "qxdb_scenario_payments",
}
"""By path under `models/`."""

USERS_MODELS = {
    "experience": "",
    "reference_rates": "REFERENCE",
    "fitted_rates": "PORTFOLIO",
    "mortality_table": "DEATHS",
    "spouse_table": "",
    "candidates": "",
    "candidate_reference": "",
    "scenarios": "",
    "open_tables": "",
    "scenario_tables": "",
}
"""The user's models that qxdb's read. Any other with a name of qxdb's only shares that name."""

ESSENTIAL = (
    "reference_rates", "fitted_rates", "mortality_table", "select_table", "reserves",
    "prudent_table", "unisex_table",
)  # fmt: skip
"""A study that asks for one of these, and cannot have it, is refused."""
