-- One row per row of `experience`, with each day of exposure weighted by its select factor. Deaths
-- over that exposure are the ultimate rates.
{{ config(meta={"publish": true}) }}

{% set key, weights, factors = packed(), weights(), ref("select_factors") %}
{% set columns = qxdb_columns(ref("experience")) %}
{% set known = record_columns()[6:] + ["sex", "basis", "age", "year"] %}
{% set place = qxdb_listed(columns | select("in", known) | reject("eq", "amount") | list) %}
{% if "width" in columns or "last_year" in columns %}
    {% do exceptions.raise_compiler_error("study.yml sets selection, so experience must be by single ages and years.") %}
{% endif %}

with
{{ qxdb_policy_spells() }},

-- Only here is a spell cut into years, and only into those of the select period.
select_years as not materialized (
    select
        {% for name in key.split(", ") %}signed.{{ name }}, {% endfor %}birth_date, factors.factor, sign {{- ", amount" if weights[1:] }},
        greatest(first_day, {{ qxdb_anniversary("issue_date", "factors.age - factors.issue_age") }}) as first_day,
        least(last_day, {{ qxdb_anniversary("issue_date", "factors.age - factors.issue_age + 1") }} - 1) as last_day
    from signed join {{ factors }} as factors on {{ qxdb_same_keys("signed", factors) }} signed.issue_age = factors.issue_age
    where factors.factor <> 1
),

{{ qxdb_triangles("select_years where first_day <= last_day", "birth_date", key ~ ", factor", weights, leap_day_falls_on_1_march=true) }},

parts as (
    select {{ unpacked_keys() }}, age, year, cohort
        {%- for w, _, scale in weights %}, (factor - 1) * days{{ w }} / year_length / {{ scale }} as __added{{ w }}{% endfor %}
    from triangles
    where days > 0
    union all by name
    select {{ keys() }}, age, year, cohort {%- for w, _, _ in weights %}, exposure{{ w }}{% endfor %}
    from {{ ref("lexis_triangles") }}
),

shares as (
    select
        {{ place }}
        {%- for w, _, _ in weights %},
        coalesce(sum(__added{{ w }} order by __added{{ w }}) / nullif(sum(exposure{{ w }} order by exposure{{ w }}), 0), 0) as __share{{ w }}
        {%- endfor %}
    from (
        select * replace (if(basis = 'period', year, cohort + age) as year)
        from parts, (values ('period'), ('cohort')) as bases (basis)
        {% if "basis" not in columns %}
        where basis = '{{ "cohort" if var("cells", "") == "lexis_parallelograms" else "period" }}'
        {% endif %}
    )
    group by all
)

select
    experience.* replace (
        {%- for w, _, _ in weights %}{% for name in ("exposure" ~ w, "initial_exposure" ~ w) if name in columns and "exposure" ~ w in columns %}
        {{ name }} + exposure{{ w }} * __share{{ w }} as {{ name }},
        {%- endfor %}{% endfor %}
        if(
            __share is null and exposure > 0,
            error('study.yml sets selection, but experience has a cell that the records do not; rename segments with segment_codes, not in SQL.'),
            deaths
        ) as deaths
    )
from {{ ref("experience") }} as experience left join shares using ({{ place }})
order by all
