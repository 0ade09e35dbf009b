-- One row per reference, factor and category: actual over expected deaths, and the category's
-- effect with the other factors held equal.
{{ config(meta={"publish": true}) }}

{% set policy_years, squares, table = ref("banded_policy_years"), ref(var("cells", "lexis_squares")), qxdb_final_rates() %}
{% set own = {"table": table} %}
{% if qxdb_parent("reference_rates") %}{% do own.update(reference=ref("reference_rates")) %}{% endif %}
{% set keys = ["sex"] + segments() %}
{% set twins = ["", "_amount", "_amount_squared"] if weights()[1:] else [""] %}
{% set counts = "columns('^deaths(_amount(_squared)?)?$'), columns('^exposure(_amount(_squared)?)?$') * __known" %}
{% set bands = {"__band": "amount", "__duration": qxdb_free_name("duration"), "__age": "age"} %}
{% if not weights()[1:] %}{% do bands.pop("__band") %}{% endif %}
{% set factors = (keys + bands | list) | map("replace", '"', "") | list %}

with
-- Both kinds of cell, since the Lexis cells set the level below.
cells as (
    select
        {{ keys | join(", ") }}, {{- " __band," if weights()[1:] }} age, year, {{ counts }},
        {{ qxdb_free_name("issue_age") }} as __issued_at,
        {{ qxdb_band(qxdb_free_name("duration"), [0, 1, 2, 5, 10]) }} as __duration,
        {{ qxdb_band("age", [0, 50, 60, 70, 80, 90]) }} as __age
    from ({{ qxdb_with_known_share(policy_years) }})
    union all by name
    select {{ keys | join(", ") }}, age, year, {{ counts }} from ({{ qxdb_with_known_share(squares) }})
),

{% for name, relation in own.items() %}
{{ name }}_rates as ({{ qxdb_named_rates(name, relation) }}),
{% endfor %}

{% if qxdb_parent("qxdb_comparisons") %}
other_rates as (
    select name as __name, sex, issue_age as __issue_age, age, year as __year, mu as __mu
    from {{ ref("qxdb_comparisons") }}
),
{% endif %}

rated as (
    {% for name, relation in own.items() %}
    {% set shared = [] %}
    {% set its_keys = qxdb_columns(relation, only_keys=true) %}
    {% for key in keys if key | replace('"', "") in its_keys %}{% do shared.append(key) %}{% endfor %}
    {{ "union all" if not loop.first }}
    {{ qxdb_with_rates("cells", name ~ "_rates", shared) }}
    {% endfor %}
    {% if qxdb_parent("qxdb_comparisons") %}
    union all
    {{ qxdb_with_rates("cells", "other_rates", ["sex"]) }}
    {% endif %}
),

-- A life aged x at issue is x and a half on average, or exactly x if it joins on its birthday. So
-- each sex and segment is made to expect what its exact ages expect. A select table is left alone.
levels as (
    select
        __name, {{ keys | join(", ") }}
        {%- for w in twins %},
        {% for is_square in ("__age is null", "__age is not null") -%}
        {{ "/" if not loop.first }} (
            sum(exposure{{ w }} * __mu order by exposure{{ w }} * __mu) filter ({{ is_square }})
            * sum(exposure{{ w }} order by exposure{{ w }}) filter ({{ is_square }})
            / sum(exposure{{ w }} order by exposure{{ w }}) filter ({{ is_square }} and __mu is not null)
        )
        {%- endfor %} as __level{{ w }}
        {%- endfor %}
    from rated
    where not __is_select
    group by all
),

-- The expected deaths stand for the exposure, against a rate of 1. Age 1, which has no rate, holds
-- the cells that are not covered.
expected as (
    select
        __name, {{ (keys + bands | list) | join(", ") }}, (__mu is null)::integer as age
        {%- for w in twins %}
        {%- set mean = "exposure%s * coalesce(__mu * if(isfinite(__level%s), __level%s, 1), 1)" % (w, w, w) %},
        sum(deaths{{ w }} order by deaths{{ w }}) as deaths{{ w }},
        sum({{ mean }} order by {{ mean }}) as exposure{{ w }}
        {%- endfor %}
    from rated left join levels using (__name, {{ keys | join(", ") }})
    where __age is not null
    group by all
),

unit as (select 0 as age, 1.0 as mu),

-- A life is exposed for at most a year in any calendar year, and dies once.
lives as (
    select factor, category, greatest(ceil(max(exposure) / 1.003), sum(deaths))::bigint as lives_at_least
    from (
        {% for factor in ["all"] + factors %}
        {{ "union all" if not loop.first }}
        select
            '{{ factor }}' as factor, {{ "'all'" if loop.first else qxdb_listed([factor]) }}::varchar as category,
            sum(exposure::decimal(38, 9)) as exposure, sum(deaths) as deaths
        from cells where __age is not null group by 2, year
        {% endfor %}
    )
    group by all
)

select
    __name as reference,
    case found.factor
        {%- for factor, name in bands.items() %} when '{{ factor }}' then '{{ name }}'{% endfor %}
        else found.factor
    end as factor,
    found.* exclude (__name, factor),
    lives_at_least
from relativities(
    'expected', 'unit', across := {{ factors }}, on_error := 'skip',
    level := {{ setting("confidence_level") }}, weights := {{ setting("weights") }}
) as found
join lives on lives.factor = found.factor and lives.category is not distinct from found.category
order by reference, place
