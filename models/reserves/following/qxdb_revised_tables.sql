-- One row per key of the portfolio, way in which next year can go, age and some of the years: what
-- that way would add to the table's log mu.
{% set cells = ref("portfolio_cells") %}

with
    chosen as (select * exclude (method, chosen) from {{ ref("candidate_recipes") }} where chosen),

    cells as (from {{ cells }} natural join chosen),

    revisions as ({{ qxdb_revisions() }}),

    -- The same lives are there once for each basis.
    points as (
        from {{ ref("qxdb_covered_points") }} where basis = (select min(basis) from {{ ref("qxdb_covered_points") }})
    ),

    in_force as (
        select studied.*, age, sum(if({{ setting("weights") }} = 'lives', lives, amount) order by cover_point) as amount
        from (select distinct {{ key_columns() }} from (select *, 0 as __all from {{ cells }})) as studied
        natural join (select *, 0 as __all from points)
        group by all
    )

select * exclude ({{ recipe() }}, __all)
from
    revise_table(
        'cells',
        '{{ qxdb_candidate_reference() }}',
        'revisions',
        'in_force',
        last_day := {{ setting("last_day") }},
        weights := {{ setting("weights") }},
        on_error := 'skip'
    )
