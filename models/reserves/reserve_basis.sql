-- One row per key, age, year and leg of benefit: the amounts in force, as model points. Every
-- amount is a multiple of one unit, that of at least 10 lives, so none is a person's. There is also
-- a row with the number of lives in each group.
-- A later movement also needs expected_movement, so that is built with it.
-- depends_on: {{ qxdb_parent("expected_movement") or "" }}
{{ config(meta={"publish": true}) }}

with
    -- Unequal amounts count as fewer lives, so that a unit is not small beside a large pension.
    units as (
        select
            * exclude ({{ qxdb_benefit_columns() }}),
            round(sum(amount order by cover_point), 4) as __total,
            floor(round(pow(__total, 2) / sum(cover_squares order by cover_point) / 10, 6)) as __points
        from ({{ qxdb_benefits("__is_valued") }})
        group by all
    ),

    -- The legs are lined up with like ones together. One gets a unit whenever their sum passes one.
    lined_up as (
        select
            *,
            __total / __points as __unit,
            round(1e6 * amount / __unit)::bigint as __millionths,
            sum(__millionths) over (
                partition by __key
                order by
                    sign(amount),
                    reserve_on_death,
                    reserve_spouse,
                    reserve_indexation,
                    reserve_years is null,
                    reserve_alive_at is null,
                    age,
                    reserve_years,
                    reserve_alive_at,
                    reserve_age_gap,
                    year,
                    reserve_issue_age,
                    reserve_duration,
                    reserve_score
            ) as __so_far
        from {{ ref("qxdb_legs") }}
        natural join (select *, row_number() over () as __key from units where __total > 0 and __points > 0)
        where reserve_group = 'in_force' and age is not null
    ),

    rounded as (
        select
            * exclude (__total, __points, __key, __unit, __millionths, __so_far) replace (
                __unit * (round(__so_far / 1e6) - round((__so_far - __millionths) / 1e6)) as amount
            )
        from lined_up
    )

select * exclude (reserve_score), reserve_score
from
    (
        from rounded
        where amount != 0
        union all by name
        from {{ ref("qxdb_legs") }}
        where age is null
    )
order by all
