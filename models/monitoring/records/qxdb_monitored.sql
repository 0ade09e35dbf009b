-- One row per sex, segment and period monitored: the deaths, and those that the signed table expects
-- with its own ratings and selection, by lives and by each power of the amount.
{% set rating, factors = source("raw", "signed_rating"), source("raw", "signed_select") %}
{% set levels = qxdb_parent("qxdb_revaluation") %}
{% set amount = "amount::double" if weights()[1:] else "null::double" %}
{% set offered = ["sex"] + segments() | map("replace", '"', "") | list %}

with
    periods as (from {{ ref("qxdb_monitored_periods") }}),

    rates as ({{ qxdb_signed_rates(offered) }}),

    -- A table that ends sooner keeps its last rates.
    layout as (select bool_or(basis = 'cohort') as by_cohort, max(year) as last_year from rates),

    spells as (
        select
            *,
            {{ qxdb_factors_on("null") }} as __factors,
            -- The ratings are by amounts as they were when the table was signed.
            {{ amount }}
            / {{ "coalesce((select __factor from %s where __priced_on = %s), 1)" % (levels, setting("monitor_valued")) if levels else 1 }}
            as __life_amount
        from {{ ref("qxdb_rated_spells") }}
        where last_day >= (select min(period_start) from periods)
    ),

    scored as ({{ qxdb_scored("spells", rating) }}),

    pieces as (
        select
            {{ packed_keys() }},
            period_number,
            {{ amount }} as amount,
            __score as score,
            __age as issue_age,
            __issued as issued,
            year(birth_date) as born,
            greatest(first_day, period_start) as since,
            least(last_day, period_end) as until,
            died and last_day <= period_end as died,
            make_date(year(period_start), month(birth_date), 1) + (day(birth_date) - 1)::integer as birthday
        from scored as lives
        join
            (select period_number, period_start, period_end from periods)
            on first_day <= period_end
            and last_day >= period_start
    ),

    -- A period lies in one calendar year, so a life has one age before its birthday, and one from it.
    by_age as (
        select
            *,
            year(since) - born - is_before::integer as age,
            if(is_before, since, greatest(since, birthday)) as first_day,
            if(is_before, least(until, birthday - 1), until) as last_day,
            (last_day - first_day + 1) / (365 + {{ leap("year(since)") }}) as years
        from pieces, (values (true), (false)) as sides(is_before)
        where first_day <= last_day
    ),

    expected as (
        select
            {% for name in packed().split(", ") %} lives.{{ name }}, {% endfor %}
            period_number,
            amount,
            died and last_day = until as died,
            years * __mu * coalesce(factors.factor, 1) * exp(score * coalesce(fading, 0)) as expected
        from
            (
                select *, least(if(by_cohort, born + age, year(since)), last_year) as rate_year from by_age, layout
            ) as lives
        left join
            rates
            on {% for key in qxdb_signed_keys() %}
                lives.{{ "segment." if key != "sex" }}{{ qxdb_listed([key]) }} = rates.{{ qxdb_listed([key]) }}::varchar
                and
            {% endfor %}
            lives.age = rates.age and if(last_year is null, 0, rate_year) = coalesce(rates.year, 0)
        left join
            {{ factors }} as factors
            on {{ qxdb_same_keys("lives", factors) }} lives.issue_age = factors.issue_age
            and factors.age = lives.issue_age + floor(((first_day - issued) + (last_day - issued)) / 2 / 365.25)
        left join ({{ qxdb_fadings(rating) }}) as fadings on lives.age = fadings.age
    )

-- Whole numbers add up alike in any order.
select
    {{ unpacked_keys() }},
    period_number as __period,
    count_if(died and expected is null) as __not_covered,
    count_if(died and expected is not null) as __deaths,
    sum(if(died and expected is not null, round(amount * 1e4), 0)::hugeint) / 1e4 as __amounts,
    {% for power in range(4) %}
        coalesce(sum((expected * pow({{ "amount / __unit" if power else 1 }}, {{ power }}) * 1e15)::hugeint), 0)
        / 1e15
        * pow(any_value(__unit), {{ power }}) as __expected_{{ power }},
    {% endfor %}
from expected, (select greatest(max({{ amount }}) / 1000, 1e-4) as __unit from spells)
group by {{ packed() }}, period_number
