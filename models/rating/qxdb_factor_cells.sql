-- One row per sex, segment, Lexis triangle, policy year up to the tenth, and value of each factor.
-- Personal data: never published.
{% set factors = qxdb_factors() %}

-- depends_on: {{ ref("qxdb_factor_values") }} {{ source("raw", "settings") }}
with
    spells as (
        select
            {{ packed_keys() }},
            birth_date,
            __issued,
            first_day,
            last_day,
            died,
            {{ "amount," if weights()[1:] }}
            {% for key in factors %} __value_{{ loop.index }} as rating_value_{{ loop.index }}, {% endfor %}
        from {{ ref("qxdb_rated_spells") }}
        {% for key in factors %}
            left join
                (
                    select
                        {{ "coalesce(try_cast(seen as double), 0)" if key == "amount" else "seen" }}
                        as __seen_{{ loop.index }},
                        rating_value as __value_{{ loop.index }}
                    from {{ ref("qxdb_factor_values") }}
                    where rating_factor = {{ loop.index }}
                )
                on __seen_{{ loop.index }} = {{ qxdb_value_seen(key) }}
        {% endfor %}
    ),

    years as (
        select *, {{ birthday("birth_date", "year") }} as birthday
        from (select *, unnest(generate_series(year(first_day), year(last_day)))::integer as year from spells)
    ),

    triangles as (
        select
            *,
            greatest(first_day, if(is_before, make_date(year, 1, 1), birthday)) as since,
            least(last_day, if(is_before, birthday - 1, make_date(year, 12, 31))) as until
        from years, (values (true), (false)) as halves(is_before)
        where since <= until
    )

select
    {{ packed() }},
    least(year - year(birth_date) - is_before::integer, 150)::integer as age,
    {{ qxdb_cell_year("year") }} as year,
    is_before,
    least(divide((since - __issued) + (until - __issued), 731), 10)::integer as duration,
    {% for key in factors %} rating_value_{{ loop.index }}, {% endfor %}
    count_if(died and until = last_day)::integer as deaths,
    {% for w, weight, scale in weights() %}
        sum({{ weight }} * (until - since + 1)) / {{ scale }} as __days{{ w }},
    {% endfor %}
from triangles
group by all
