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

{% set by_benefit = qxdb_has("policies") and qxdb_by_benefit() %}
{% set studied = "(select distinct %s from %s) as studied" % (key_columns(), qxdb_candidate_cells()) %}
{% if by_benefit %}
rates as ({{ rates_with_basis(ref("mortality_table")) }}),

{{ qxdb_other_tables("rates") }},

-- The candidates are for all the segments at once, so their spouses have the segments' mean table.
spouses as (
    select studied.*, age, year, avg(q order by q) as q
    from {{ studied }}
    natural join (from __spouses union all by name select null::integer as year, 'F' as sex where false)
    group by all
),
{% endif %}

in_force as (
    {% if by_benefit %}
    select studied.*, age, year, if(annuity is null, 0, amount) as amount
        {%- for name in qxdb_point_columns().split(", ") if name.startswith("cover_") %}, {{ name }}{% endfor %}
    from {{ studied }} natural join {{ ref("valued_points") }}
    {% elif not qxdb_has("policies") %}
    select 0 as age, max(year) as year, 0 as amount from cells
    {% else %}
    select studied.*, age, year, sum(if(annuity is null, 0, amount) order by amount) as amount
    from {{ studied }}
    natural join {{ ref("valued_points") }}
    group by all
    {% endif %}
)

select * exclude ({{ recipe() }}, draws)
from {{ "benefit_" if by_benefit }}estimation_risk(
    'cells', '{{ qxdb_candidate_reference() }}', 'in_force',
    {{ "'%s', '__selection'," % ("spouses" if qxdb_has("reversions") else "__spouses") if by_benefit }} {{ qxdb_benefit_options() }},
    level := {{ setting("confidence_level") }}, weights := {{ setting("weights") }}, on_error := 'skip'
)
-- A reserve of 0 for lives that could not be valued would be no estimate.
where quantity != 'reserve'
    {%- if qxdb_has("policies") %} or estimate != 0 or not exists (from {{ ref("reserves") }} where reserve_of_valued is null){% endif %}
order by all
