-- One row per key, method, sample and statistic: how well each candidate fits the deaths that it
-- was fitted to, and those that it was not shown.
{{ config(meta={"publish": true}) }}

with
cells as (
    select *, 'in_sample' as sample from {{ qxdb_candidate_cells() }}
    union all
    select *, 'held_out' from {{ qxdb_candidate_cells() }} where year in (select year from {{ ref("held_out_tables") }})
),

tables as (
    select *, 'in_sample' as sample from {{ ref("candidate_tables") }}
    where year <= (select max(year) from {{ qxdb_candidate_cells() }})
    union all
    select *, 'held_out' from {{ ref("held_out_tables") }}
)

{{ fit_statistics("cells", "tables", on_error="skip") }}
order by all
