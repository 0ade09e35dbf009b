-- One row per sex and segment: the spells' deaths and exposure, counted with no ages or cells.

with
spells as (select {{ packed_keys() }}, first_day, last_day, died {{- ", amount" if weights()[1:] }} from {{ ref("spells") }}),

-- Each spell's days in common years and in leap years, so that the sums stay whole.
days as (
    select *, last_day - first_day + 1 as days, {{ leap_days("last_day + 1") }} - {{ leap_days("first_day") }} as leap
    from spells
)

select
    {{ unpacked_keys() }}
    {% for suffix, weight, scale in weights()[:2] %},
        sum({{ weight }} * died::integer) / {{ scale }} as deaths{{ suffix }},
        sum({{ weight }} * days) as exposure{{ suffix }}_days,
        (sum({{ weight }} * (days - leap)) / 365 + sum({{ weight }} * leap) / 366) / {{ scale }} as exposure{{ suffix }}
    {% endfor %}
from days
group by {{ packed() }}
