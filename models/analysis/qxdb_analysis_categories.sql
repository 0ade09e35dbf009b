-- One row per factor and value in the records: its score, and its category in experience_analysis.
-- Personal data: never published.
--
-- The factors' categories, multiplied together, must fit in a room that grows with the lives. So the
-- table is never a list of people, and its size does not grow with the number of factors.
{% set lives_for_each, least_room, most_room = 200, 4, 120 %}
{% set fewest_lives, most_categories, numeric_bands = 10, 20, 4 %}
{% set split = [] %}
{% for key in qxdb_factors() %} {% do split.extend([loop.index] if key != "amount" else []) %} {% endfor %}

with
    factor_values as (
        select
            *,
            count(number) over own > {{ most_categories }} as is_banded,
            sum(lives) over own as everyone,
            row_number() over (partition by rating_factor order by lives desc, seen) as place,
            count(*) over own as values_seen
        from {{ ref("qxdb_factor_values") }}
        window own as (partition by rating_factor)
    ),

    wanted as (
        select
            rating_factor,
            if(bool_or(is_banded), {{ numeric_bands }}, least(count(*), {{ most_categories }})) as categories
        from factor_values
        group by all
    ),

    step_0 as (
        select
            0 as rating_factor,
            1 as allowed,
            least(greatest(max(everyone) / {{ lives_for_each }}, {{ least_room }}), {{ most_room }}) as room
        from factor_values
    ),

    -- In the order of study.yml, each takes what it wants, but leaves two for each that follows.
    {% for number in split %}
        step_{{ loop.index }} as (
            select
                wanted.rating_factor,
                least(categories, floor(greatest(room / pow(2, {{ loop.revindex0 }}), least(room, 2))))::integer
                as allowed,
                room / least(categories, floor(greatest(room / pow(2, {{ loop.revindex0 }}), least(room, 2)))) as room
            from step_{{ loop.index0 }}, wanted
            where wanted.rating_factor = {{ number }}
        ),
    {% endfor %}

    allowances as (
        from step_0
        {% for number in split %}
            union all
            from step_{{ loop.index }}
        {% endfor %}
    ),

    -- A band starts at one of the fit's round numbers, so it shows nobody's own value.
    starts as (
        select rating_factor, list_sort(list_distinct(list(start))) as starts
        from
            (
                select rating_factor, min(number) as start
                from
                    (
                        select *, sum(lives) over own / sum(lives) over (partition by rating_factor) as share
                        from factor_values
                        where is_banded and number is not null
                        window own as (partition by rating_factor order by number)
                    )
                join allowances using (rating_factor)
                join range(1, {{ numeric_bands }}) as cuts(cut) on cut < allowed and share > cut / allowed
                group by rating_factor, cut
            )
        group by all
    ),

    banded as (
        select
            *,
            len(list_filter(starts, lambda start:start <= try_cast(seen as double))) as band,
            list_transform(starts, lambda start:regexp_replace(start::varchar, '\.0$', '')) as names
        from factor_values
        left join allowances using (rating_factor)
        left join starts using (rating_factor)
    )

select
    rating_factor,
    seen,
    coalesce(score, 0) as score,
    case
        when allowed = 1 and values_seen > 1
        then '(all)'
        when is_banded and seen != '' and band = 0
        then 'under ' || names[1]
        when is_banded and seen != ''
        then names[band] || coalesce(' to ' || names[band + 1], '+')
        when lives >= {{ fewest_lives }} and (is_banded or place < allowed or values_seen = allowed)
        then coalesce(nullif(seen, ''), '(blank)')
        else '(other)'
    end as category
from banded
left join (select rating_value, score from {{ ref("qxdb_scores") }} where age = 0) using (rating_value)
