-- One row per key, method, and cell, age or year: `residuals` for each candidate.
{{ config(meta={"publish": true}) }}

with tables as (
    from {{ ref("candidate_tables") }} where year <= (select max(year) from {{ qxdb_candidate_cells() }})
)

{{ all_residuals(qxdb_candidate_cells(), "tables") }}
order by all
