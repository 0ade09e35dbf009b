{# The days of signed spells, in the two parts of each calendar year: before a yearly date, and from
   it. That date is the birthday, or the policy's anniversary. No spell is expanded into years.

   A spell is +1 from its first day on, and -1 from the day after its last. Each such event counts
   for the rest of its own year, and for the whole of every later year, which running sums carry
   along the cohort: those whose `origin`, the birth or the issue, is in one year.

   These are CTEs. `spells` has the records with their `cohort`, and `triangles` has the `key`, the
   completed years as `age`, `year`, `cohort`, `year_length` and the `days` for each weight. #}
{% macro qxdb_triangles(records, origin, key, weights, leap_day_falls_on_1_march) -%}
dated as not materialized (
    select
        *,
        year({{ origin }})::integer as cohort,
        year(first_day)::integer as year_in,
        year(last_day + 1)::integer as year_out,
        dayofyear({{ origin }})::integer - 1 as gone_at_birth,
        dayofyear(first_day)::integer - 1 as gone_in,
        dayofyear(last_day + 1)::integer - 1 as gone_out
    from {{ records }}
),

-- The days before the birthday in a common year, and one more in a leap year if `leap_day` is 1.
-- Day 59 is 1 March, or in a leap year 29 February.
spells as not materialized (
    select
        *,
        (gone_at_birth >= 59 {{- " + " ~ leap("cohort") if leap_day_falls_on_1_march }})::integer as leap_day,
        gone_at_birth - leap_day * {{ leap("cohort") }} as birthday
    from dated
),

-- Both events of a spell are summed in one pass over the records.
spans as (
    select
        {{ key }}, cohort, year_in, year_out
        {%- for w, weight, _ in weights %},
        sum(sign * {{ weight }}) as lives{{ w }},
        sum(sign * {{ weight }} * birthday) as birthdays{{ w }},
        sum(sign * {{ weight }} * leap_day) as leap_days{{ w }}
        {%- for event in ("in", "out") %},
        sum(sign * {{ weight }} * gone_{{ event }}) as gone_{{ event ~ w }},
        sum(sign * {{ weight }} * greatest(birthday + leap_day * {{ leap("year_" ~ event) }} - gone_{{ event }}, 0))
            as to_birthday_{{ event ~ w }}
        {%- endfor %}
        {%- endfor %}
    from spells
    group by all
),

changes as (
    select
        {{ key }}, cohort, if(event = 1, year_in, year_out) as year
        {%- for w, _, _ in weights %},
        sum(event * lives{{ w }}) as lives{{ w }},
        sum(event * birthdays{{ w }}) as birthdays{{ w }},
        sum(event * leap_days{{ w }}) as leap_days{{ w }},
        sum(if(event = 1, gone_in{{ w }}, -gone_out{{ w }})) as gone{{ w }},
        sum(if(event = 1, to_birthday_in{{ w }}, -to_birthday_out{{ w }})) as to_birthday{{ w }}
        {%- endfor %}
    from spans, (values (1), (-1)) as events (event)
    group by all
),

cohort_years as (
    select {{ key }}, cohort, unnest(generate_series(min(year), max(year))) as year
    from changes
    group by {{ key }}, cohort
),

days as (
    select
        {{ key }}, cohort, year, 365 + {{ leap("year") }} as year_length
        {%- for w, _, _ in weights %},
        year_length * sum(lives{{ w }}) over until_now - coalesce(gone{{ w }}, 0) as in_year{{ w }},
        coalesce(to_birthday{{ w }}, 0)
            + coalesce(sum(birthdays{{ w }}) over earlier + (year_length - 365) * sum(leap_days{{ w }}) over earlier, 0)
            as before_birthday{{ w }}
        {%- endfor %}
    from cohort_years left join changes using ({{ key }}, cohort, year)
    window
        until_now as (partition by {{ key }}, cohort order by year rows unbounded preceding),
        earlier as (partition by {{ key }}, cohort order by year rows between unbounded preceding and 1 preceding)
),

triangles as (
    select
        {{ key }}, year - cohort - is_before::integer as age, year, cohort, year_length
        {%- for w, _, _ in weights %},
        if(is_before, before_birthday{{ w }}, in_year{{ w }} - before_birthday{{ w }}) as days{{ w }}
        {%- endfor %}
    from days, (values (true), (false)) as halves (is_before)
)
{%- endmacro %}
