-- One row per key, age and year: the portfolio's rates, with their interval, before they are closed.
{{ config(meta={"publish": true}) }}

{{ qxdb_segment_fit(qxdb_experience(), qxdb_parent("reference_rates"), ref("portfolio_rates")) }}
