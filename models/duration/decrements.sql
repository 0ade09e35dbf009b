-- One row per row of policy_years and cause of exit.
{{ config(meta={"publish": true}) }}

with
causes as (select distinct cause as each_cause from {{ ref("policy_days") }} where cause is not null),

cells as (
    select
        {{ packed() }}, each_cause, issue_age, duration, year
        {%- for w, _, scale in weights() %},
        sum(if(cause = each_cause, exits{{ w }}, 0)){{ " / " ~ scale if w else "::bigint" }} as exits{{ w }},
        {{ qxdb_in_policy_years("days" ~ w, scale) }} as exposure{{ w }},
        {{ qxdb_in_policy_years("days" ~ w ~ " + if(cause = each_cause, unlived" ~ w ~ ", 0)", scale) }} as initial_exposure{{ w }}
        {%- endfor %}
    from {{ ref("policy_days") }}, causes
    group by all
)

select
    {{ unpacked_keys() }}, each_cause as {{ qxdb_free_name("cause") }}, {{ qxdb_policy_year() }}
    {%- for w, _, _ in weights() %},
    exits{{ w }} as {{ qxdb_free_name("exits" ~ w) }}, exposure{{ w }}, initial_exposure{{ w }}
    {%- endfor %}
from cells
order by all
