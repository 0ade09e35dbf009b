{# For the basis that is filed: the prudent table, and the tables that study.yml names. #}
{# The tables of `compare_with` or `no_weaker_than`, both by calendar year and by generation. A
   square is half of each of two parallelograms, and a parallelogram of two squares. A select table
   gives its ultimate rates: those of its youngest line. #}
{% macro qxdb_named_tables(kind) -%}
    with
        ultimate as (
            select name, sex, basis, age, year, arg_min(mu, coalesce(issue_age, 0)) as mu
            from {{ source("raw", kind) }}
            group by all
        )

    select
        name as compared_with,
        sex,
        wanted as basis,
        age,
        year,
        case
            when wanted = basis
            then mu
            when wanted = 'period'
            then (mu + coalesce(lag(mu) over by_year, mu)) / 2
            else (mu + coalesce(lead(mu) over by_year, mu)) / 2
        end as mu
    from ultimate, (values ('period'), ('cohort')) as bases(wanted)
    window by_year as (partition by name, sex, wanted, age order by year)
{%- endmacro %}

{# The table that the prudent one is no weaker than. Without one, no rows. #}
{% macro qxdb_bound() -%}
    {%- if qxdb_has("no_weaker_than") %}
        select * exclude (compared_with) from ({{ qxdb_named_tables("no_weaker_than") }})
    {%- else %} select 0 as age where false
    {%- endif %}
{%- endmacro %}

{% macro qxdb_margin() -%}
    {%- set solved = qxdb_parent("qxdb_margin") -%}
    {{ "(select margin from %s)" % solved if solved else setting("prudence_margin") }}
{%- endmacro %}

{# The lives that are valued. Every key has a row. #}
{% macro qxdb_prudent_values(margins) -%}
    value_prudently(
        'benefits',
        {{ qxdb_table_names() }},
        'bound',
        margins := {{ margins }},
        interest := {{ setting("interest") }},
        {{ qxdb_terms() }}
    )
{%- endmacro %}

{# The rows of `reserves`, with the best estimate alone. #}
{% macro qxdb_best_estimates() -%}
    (select * {{ "exclude (prudent_reserve)" if qxdb_has("prudence") }} from {{ ref("reserves") }})
{%- endmacro %}

{# Each column's sum, in an order that no number of cores changes. #}
{% macro qxdb_sums(names) -%}
    {%- for name in names %} sum({{ name }} order by {{ name }}) as {{ name }}{{ "," if not loop.last }}{% endfor %}
{%- endmacro %}

{# Where a line through a list of points [x, y] has y = 0: the x nearest to 0, or NULL. #}
{% macro qxdb_root(points) -%}
    list_min(
        list_transform(
            list_filter(
                list_zip({{ points }}, list_slice({{ points }}, 2, -1), true),
                lambda pair:pair[1][2] * pair[2][2] <= 0 and pair[1][2] != pair[2][2]
            ),
            lambda pair:[
                abs(pair[1][1] + pair[2][1]),
                pair[1][1] + (pair[2][1] - pair[1][1]) * pair[1][2] / (pair[1][2] - pair[2][2])
            ]
        )
    )[2]
{%- endmacro %}
