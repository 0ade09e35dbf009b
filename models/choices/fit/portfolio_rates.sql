-- One row per sex, age and year: the whole portfolio's rates, with their interval.

{% set reference = ref("reference_rates") if qxdb_has("reference") else none %}
{{ qxdb_portfolio_fit(ref("portfolio_cells"), reference) }}
