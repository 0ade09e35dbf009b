-- One row per key, method, age and year held out: what each candidate would have foreseen, if
-- fitted without the last years. At most a third of the study's years are held out.

with
years as (
    select
        max(year) as __last,
        max(year) - least({{ setting("held_out_years") }}, count(distinct year) // 3) as __last_fitted
    from {{ qxdb_candidate_cells() }}
),

cells as (
    from ({{ qxdb_with_recipes() }})
    where year <= (select __last_fitted from years where __last_fitted < __last)
)

select * exclude ({{ recipe() }}, width, last_year, cohort)
from fit_each(
    'cells', '{{ qxdb_candidate_reference() }}', hold_until := (select __last from years),
    weights := {{ setting("weights") }}, on_error := 'skip'
)
where year between (select __last_fitted + 1 from years) and (select __last from years)
