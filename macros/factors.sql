{# The rates of one of the study's own tables, for `relativities`: its name, the keys that it shares
   with the portfolio (whose own are `own`), and `issue_age`, `age`, `year` and `mu`. Its other keys go into its name. #}
{% macro qxdb_named_rates(name, relation, own=none) -%}
    {%- set columns, keys = qxdb_columns(relation), qxdb_columns(relation, only_keys=true) -%}
    {%- set own = own or ["sex"] + segments() | map("replace", '"', "") | list -%}
    {%- set is_select = "issue_age" in keys and "issue_age" not in own -%}
    {%- set others = keys | reject("in", own + ["issue_age"]) | list -%}
    select
        concat_ws(', ', '{{ name }}'
            {%- for key in others %}{% set key = qxdb_listed([key]) %},
            if(min({{ key }}) over () <> max({{ key }}) over (), {{ key }}::varchar, null)
            {%- endfor %}
        ) as __name,
        {% for key in own if key in keys %}{{ qxdb_listed([key]) }}, {% endfor %}
        {{ "try_cast(issue_age as integer)" if is_select else "null::integer" }} as __issue_age,
        age,
        {{ "year" if "year" in columns else "cohort + age" if "cohort" in columns else "null::integer" }} as __year,
        {{ "-ln(1 - q)" if "q" in columns else "mu" }} as __mu
    from {{ relation }}
    where {{ "q > 0 and q < 1" if "q" in columns else "mu > 0 and isfinite(mu)" }}
        {{- " and coalesce(width, 1) = 1" if "width" in columns }}
{%- endmacro %}

{# The cells, each with the `__mu` that each of the named rates has for it, or with NULL. #}
{% macro qxdb_with_rates(cells, rates, keys) -%}
    select cells.*, names.*, rates.__mu
    from {{ cells }} as cells
    cross join (
        select __name, bool_or(__issue_age is not null) as __is_select, bool_or(__year is not null) as __is_dated
        from {{ rates }} group by all
    ) as names
    left join {{ rates }} as rates
        on rates.__name = names.__name and rates.age = cells.age
        and rates.__year is not distinct from if(__is_dated, cells.year, null)
        and rates.__issue_age is not distinct from if(__is_select, cells.__issued_at, null)
        {%- for key in keys %}
        and rates.{{ key }} is not distinct from cells.{{ key }}
        {%- endfor %}
{%- endmacro %}

{# A whole number, as the name of its band: `3 to 4`, or `10+` from the last start. #}
{% macro qxdb_band(number, starts) -%}
    case
        {%- for start in starts[1:] %}
        when {{ number }} < {{ start }} then '{{ loop.previtem | default(starts[0]) }}{{ " to " ~ (start - 1) if start - 1 > loop.previtem | default(starts[0]) }}'
        {%- endfor %}
        else '{{ starts[-1] }}+'
    end
{%- endmacro %}

{# CTEs for `qxdb_amount_band` and `qxdb_band_name`: the quartiles, or the setting amount_bands. #}
{% macro qxdb_amount_bands() -%}
-- Amounts are counted to two figures, so that the quartiles are round and need no sort.
sizes as (
    select floor(amount / step) * step as size, count(*) as records
    from (
        select amount, 10 ** (floor(log10(amount)) - 1) as step
        from {{ ref("stg_policies") }}
        where amount > 0 and entry_date <= {{ setting("last_day") }}
            and coalesce(exit_date >= {{ setting("first_day") }}, true)
    )
    group by all
),

quartiles as (
    select distinct round(min(size), 4) as edge
    from (select size, sum(records) over (order by size) / sum(records) over () as share from sizes),
        (values (0.25), (0.5), (0.75)) as wanted (at_least)
    where share > at_least
    group by at_least
    having min(size) > (select min(size) from sizes)
),

limits as (
    select list_sort(list_distinct(coalesce(
        nullif({{ setting("amount_bands") }}::double[], []), (select list(edge) from quartiles), []
    ))) as edges
),

names as (
    select list_transform([0] || edges, lambda edge: regexp_replace(format('{:,.4f}', edge), '\.?0+$', '')) as __names
    from limits
)
{%- endmacro %}

{# The number of the band that holds a row's `amount`, from 0. #}
{% macro qxdb_amount_band() -%}
    len(list_filter((select edges from limits), lambda edge: edge <= amount))
{%- endmacro %}

{% macro qxdb_band_name(number) -%}
    (select __names from names)[{{ number }} + 1] || coalesce(' to ' || (select __names from names)[{{ number }} + 2], '+')
{%- endmacro %}
