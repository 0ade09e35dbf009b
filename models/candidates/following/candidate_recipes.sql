-- One row per key of the portfolio and candidate: its functions and their options. Every candidate
-- has the study's closure, and the study's own fit is always among them.
{% set no_candidates = "(select '' as method, '' as fit, '{}' as fit_options where false)" %}

with
stated as (
    select
        *,
        {{ qxdb_named("fit", ref("experience"), ["null", "null"]) }},
        {{ qxdb_named("closure", ref("fitted_rates"), ["'close_denuit_goderniaux'", "json_object('along', " ~ setting("along") ~ ")"]) }}
    from (select distinct {{ key_columns() }} from {{ ref("portfolio_cells") }})
),

listed as (
    select
        stated.* exclude (fit, fit_options), method, other.fit, other.fit_options::varchar as fit_options,
        coalesce(
            other.fit = stated.fit and json_contains(other.fit_options, stated.fit_options)
                and json_contains(stated.fit_options, other.fit_options),
            false
        ) as chosen
    from stated, {{ qxdb_parent("candidates") or no_candidates }} as other
),

recipes as (
    from listed
    union all by name
    select
        *, true as chosen,
        regexp_replace(fit, '^[a-z]+_', '') || if(regexp_replace(fit, '^[a-z]+_', '') in (select method from listed), '_as_chosen', '') as method
    from stated
    natural anti join (select * exclude (method, chosen, fit_options) from listed where chosen)
    where fit is not null
)

-- A fit with a trend is told of the study's years, as the table's own fit is.
select * replace (
    if(
        try(fit_options ->> 'trend') = 'true',
        json_merge_patch(fit_options, json_object(
            {%- for option, value in qxdb_trend_options().items() %}'{{ option }}', {{ value }}{{ ", " if not loop.last }}{% endfor -%}
        ))::varchar,
        fit_options
    ) as fit_options
)
from recipes
