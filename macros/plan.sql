{# What the repository's own study has. Every other study gets this file written by qxdb. #}
{# For a study's own models: whether study.yml has this setting, or the records this benefit. #}
{% macro qxdb_has(setting) %}
    {{ return(setting in ["policies", "reference", "fit", "closure", "checks_end", "trend_checks_end", "unrated_policy_years"]) }}
{% endmacro %}

{# Who wrote a model: "qxdb" or "user". None if the study does not have it. #}
{% macro qxdb_author(name) %}
    {% set lacking = [
        "experience_cells", "leader_tables", "improvement_scale", "qxdb_comparisons",
        "reference_history", "forecast_backtest", "reference_factors", "select_factors",
        "select_table", "select_actual_expected", "ultimate_experience", "spouse_table",
        "candidate_reference", "qxdb_rises", "qxdb_missing_deaths", "reconciliation",
        "qxdb_revaluation", "qxdb_rated_spells", "qxdb_factor_values", "qxdb_factor_cells", "qxdb_scores", "qxdb_analysis_categories",
        "rating_factors", "qxdb_multipliers", "rated_experience", "notification_delays", "qxdb_unknown_days", "notified_experience", "late_deaths",
        "qxdb_margin", "prudent_table", "prudent_reserves", "qxdb_own_changes",
        "market_comparison", "market_ratios", "qxdb_unisex_mix", "unisex_table", "unisex_costs",
    ] %}
    {% set users = ["experience", "reference_rates", "candidates", "scenarios"] %}
    {{ return(none if name in lacking else "user" if name in users else "qxdb") }}
{% endmacro %}
