-- One row per key, age and year: the portfolio's rates, with their interval, before they are closed.
{{ config(meta={"publish": true}) }}

{% set reference = ref("reference_rates") if qxdb_has("reference") else none %}
{{ qxdb_segment_fit(qxdb_experience(), reference, ref("portfolio_rates")) }}
