-- One row per key, method, indicator and place: `trends` for each candidate.
{{ config(meta={"publish": true}) }}

with cells as (
    select experience.*, method from {{ qxdb_candidate_cells() }} as experience
    natural join (select * exclude ({{ recipe() }}, edf, aic, failure, warnings, chosen) from {{ ref("candidate_fits") }} where failure is null)
)

{{ trends_of("cells", ref("candidate_tables")) }}
order by all
