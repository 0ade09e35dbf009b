-- One row: the deaths that share a sex, a birth and a day of death with another id's, beyond what chance
-- allows; or 0. They are one person's policies, each counted as a life.
--
-- Pairs of deaths are compared within strata. Chance would give as many pairs with both dates alike as
-- their shares with each date alike imply, so heaps of births or of deaths raise no alarm. Dates that may
-- be assumed, such as a 15th, are judged apart, as one record often has two of them.
{% set round_day = "(day(%s) in (1, 15) or strftime(%s, '%%m-%%d') in ('06-30', '07-02', '12-31'))" %}
{% set band_years, margin, deviations, least_pairs = 5, 1.2, 4, 3 %}

with
    deaths as (
        select
            sex,
            birth_date,
            min(exit_date) as death_date,
            death_date - birth_date as days_lived,
            {{ round_day % ("birth_date", "birth_date") }} as is_birth_round,
            {{ round_day % ("death_date", "death_date") }} as is_death_round
        from {{ ref("stg_policies") }}
        where died
        group by id, sex, birth_date
    ),

    -- Where ages were rounded, the day of death follows from the birth. So chance is also worked out with
    -- the length of life in its place, and the larger figure serves.
    compared as (
        select
            false as by_age,
            is_birth_round,
            birth_date,
            death_date - date '1970-01-01' as ending,
            (
                sex,
                divide(year(birth_date), {{ band_years }}),
                divide(year(death_date), {{ band_years }}),
                is_death_round
            ) as stratum
        from deaths
        union all
        select true, is_birth_round, birth_date, days_lived, (sex, year(birth_date), divide(days_lived, 365), false)
        from deaths
    ),

    {% for name, alike in (("any", ""), ("birth", ", birth_date"), ("ending", ", ending"), ("both", ", birth_date, ending")) %}
        pairs_of_{{ name }} as (
            select by_age, is_birth_round, stratum, sum(size * (size - 1)) / 2 as of_{{ name }}
            from
                (
                    select by_age, is_birth_round, stratum, count(*) as size
                    from compared
                    group by by_age, is_birth_round, stratum {{ alike }}
                )
            group by by_age, is_birth_round, stratum
        ),
    {% endfor %}

    strata as (
        from pairs_of_any
        join pairs_of_birth using (by_age, is_birth_round, stratum)
        join pairs_of_ending using (by_age, is_birth_round, stratum)
        join pairs_of_both using (by_age, is_birth_round, stratum)
        where of_any > 0
    ),

    by_chance as (
        select is_birth_round, sum(of_birth * of_ending / of_any order by stratum) as expected
        from strata
        where not by_age
        group by is_birth_round
        union all
        -- These strata are so small that the pairs in question would swell their own measure.
        select
            is_birth_round,
            sum(of_birth - of_both) * sum(of_ending - of_both) / (sum(of_any - of_birth - of_ending + of_both) + 1)
        from strata
        where by_age
        group by is_birth_round
    ),

    found as (
        select is_birth_round, sum(size * (size - 1)) / 2 as pairs, sum(size - 1) as repeats
        from (select is_birth_round, count(*) as size from deaths group by is_birth_round, sex, birth_date, death_date)
        group by is_birth_round
    ),

    judged as (
        select
            round(repeats * (1 - expected / pairs)) as surplus,
            pairs > {{ margin }} * expected + {{ deviations }} * sqrt(expected) + {{ least_pairs }} as is_unlikely,
            is_unlikely or expected < 1 as is_telling
        from found
        join
            (select is_birth_round, max(expected) as expected from by_chance group by is_birth_round) using (
                is_birth_round
            )
        where pairs > expected
    )

select if(bool_or(is_unlikely), sum(surplus) filter (is_telling), 0)::bigint as surplus
from judged
