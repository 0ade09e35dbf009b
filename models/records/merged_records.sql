-- One row per life of repeated_periods and period of days, with no day in two rows.
-- Personal data: never published.

with
periods as (from {{ ref("repeated_periods") }}),

{% if segments() or weights()[1:] %}
-- Cut each life's time wherever a record starts or ends. In each piece the amounts add up.
{{ qxdb_pieces() }},

merged as (
    select
        id,
        sex,
        birth_date,
        death_date,
        day as first_day,
        piece_end as last_day
        {% if segments() %}, {{ latest_segment() }} as segment{% endif %}
        {{ ", sum(amount)::decimal(18, 4) as amount" if weights()[1:] }}
    from pieces join periods using (id, sex, birth_date)
    where day between periods.first_day and periods.last_day
    group by id, sex, birth_date, death_date, day, piece_end
)
{% else %}
-- Each record keeps the days that no earlier one has.
merged as (
    select * replace (greatest(first_day, max(last_day) over earlier + 1) as first_day)
    from periods
    window earlier as (
        partition by id, sex, birth_date order by first_day, last_day
        rows between unbounded preceding and 1 preceding
    )
)
{% endif %}

select
    id,
    {{ unpacked_keys() }},
    birth_date,
    first_day,
    last_day,
    last_day is not distinct from death_date as died
    {{- ", amount" if weights()[1:] }}
from merged
where first_day <= last_day
