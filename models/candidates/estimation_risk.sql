-- One row per key, method, quantity, age and year: how far it would move with other deaths. The
-- draws themselves are never stored.
{{ config(meta={"publish": true}) }}

with
-- The other candidates are only ranked, which takes fewer draws than an interval does.
refitted as (
    select
        * exclude (edf, aic, failure, warnings, chosen),
        greatest(if(chosen, {{ setting("draws") }}, {{ setting("draws") }} // 4), 10)::integer as draws
    from {{ ref("candidate_fits") }}
    where failure is null and {{ setting("draws") }} > 0
),

cells as (from {{ qxdb_candidate_cells() }} natural join refitted),

in_force as (
    {% if not qxdb_has("policies") %}
    select 0 as age, max(year) as year, 0 as amount from cells
    {% else %}
    select studied.*, age, year, sum(if(annuity is null, 0, amount) order by amount) as amount
    from (select distinct {{ key_columns() }} from {{ qxdb_candidate_cells() }}) as studied
    natural join {{ ref("valued_points") }}
    group by all
    {% endif %}
)

select * exclude ({{ recipe() }}, draws)
from estimation_risk(
    'cells', '{{ qxdb_candidate_reference() }}', 'in_force', {{ annuity_terms() }},
    level := {{ setting("confidence_level") }}, weights := {{ setting("weights") }}, on_error := 'skip'
)
-- A reserve of 0 for lives that could not be valued would be no estimate.
where quantity != 'reserve'
    {%- if qxdb_has("policies") %} or estimate != 0 or not exists (from {{ ref("reserves") }} where reserve_of_valued is null){% endif %}
order by all
