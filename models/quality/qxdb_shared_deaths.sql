-- One row: the deaths that share a sex, a birth and a day of death with another id's, beyond what chance
-- allows; or 0. They are one person's policies, each counted as a life.
--
-- Chance is what shuffling the days of death would give, among those born in one year who died in one
-- year. So heaps of births or of deaths raise no alarm. Dates that may be assumed, such as a 15th, are
-- shuffled apart from the rest, as one record often has two. Where ages were rounded, the day of death
-- follows from the birth, so the lengths of life are shuffled as well, and the larger figure serves.
{% set round_day = "(day(%s) in (1, 15) or strftime(%s, '%%m-%%d') in ('06-30', '07-02', '12-31'))" %}
{% set margin, deviations, least_pairs = 1.2, 4, 3 %}

with
    deaths as (
        select sex, birth_date, min(exit_date) as death_date
        from {{ ref("stg_policies") }}
        where died
        group by id, sex, birth_date
    ),

    shuffles as (
        select
            by_age,
            birth_date,
            if(by_age, death_date - birth_date, death_date - date '1970-01-01') as ending,
            {
                'sex':sex,
                'born':year(birth_date),
                'ended':if(by_age, divide(ending, 365), year(death_date)),
                'is_birth_round':{{ round_day % ("birth_date", "birth_date") }},
                'is_death_round':{{ round_day % ("death_date", "death_date") }}
            } as stratum
        from deaths, (values (false), (true)) as ways(by_age)
    ),

    {% for name, alike in (("all", "null"), ("births", "birth_date"), ("endings", "ending")) %}
        pairs_of_{{ name }} as (
            select by_age, stratum, sum(size * (size - 1)) / 2 as of_{{ name }}
            from
                (
                    select by_age, stratum, count(*) as size
                    from shuffles
                    group by by_age, stratum, ({{ alike }})::varchar
                )
            group by by_age, stratum
        ),
    {% endfor %}

    by_chance as (
        select sum(of_births * of_endings / of_all order by stratum) as expected
        from pairs_of_all
        join pairs_of_births using (by_age, stratum)
        join pairs_of_endings using (by_age, stratum)
        where of_all > 0
        group by by_age
    ),

    found as (
        select
            sum(size * (size - 1)) / 2 as pairs,
            sum(size - 1) as repeats,
            (select coalesce(max(expected), 0) from by_chance) as expected
        from (select count(*) as size from deaths group by sex, birth_date, death_date)
    )

select
    if(
        pairs > {{ margin }} * expected + {{ deviations }} * sqrt(expected) + {{ least_pairs }},
        round(repeats * (1 - expected / pairs)),
        0
    )::bigint as surplus
from found
