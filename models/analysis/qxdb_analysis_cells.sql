-- One row per sex, segment, category of each factor, Lexis triangle, age at issue and policy year.
-- Personal data: never published.
--
-- A birthday and an anniversary cut each calendar year in three. The days before each are counted
-- as for the Lexis triangles, so no spell is expanded into years.
{% set categories = qxdb_parent("qxdb_analysis_categories") %}
{% set factors = qxdb_factors() if categories else [] %}
{% set counted = weights()[:2] %}
{% set summed, profile = counted[:], [packed()] + ["__band"] * (counted | length - 1) %}
{% for w, weight, scale in counted if categories %}
    {% do summed.append(("_score" ~ w, weight ~ " * score", scale)) %}
    {% do summed.append(("_square" ~ w, weight ~ " * score * score", scale)) %}
{% endfor %}
{% for key in factors %} {% do profile.extend(["__category_%d" % loop.index] if key != "amount" else []) %} {% endfor %}
{% set profile = profile | join(", ") %}
{% set key = profile ~ ", issue_age, born, issued, is_birthday_first" %}
{% set score_scale = "1e4" %}

-- depends_on: {{ ref("stg_policies") }} {{ source("raw", "settings") }}
with
    {% if counted[1:] %} {{ qxdb_amount_bands() }}, {% endif %}
    {% if categories %}
        signed as not materialized(
            select
                {{ packed_keys() }},
                birth_date,
                __issued as issue_date,
                __age as issue_age,
                first_day,
                last_day,
                died,
                1 as sign,
                {{ "amount," if counted[1:] }}
                {% for key in factors %} __category_{{ loop.index }}, {% endfor %}
                round(
                    {{ score_scale }}
                    * (0 {% for key in factors %} + coalesce(__score_{{ loop.index }}, 0) {% endfor %})
                )::bigint as score
            from {{ ref("qxdb_rated_spells") }}
            {% for key in factors %}
                left join
                    (
                        select
                            {{ "coalesce(try_cast(seen as double), 0)" if key == "amount" else "seen" }}
                            as __seen_{{ loop.index }},
                            category as __category_{{ loop.index }},
                            score as __score_{{ loop.index }}
                        from {{ categories }}
                        where rating_factor = {{ loop.index }}
                    )
                    on __seen_{{ loop.index }} = {{ qxdb_value_seen(key) }}
            {% endfor %}
        ),
    {% else %} {{ qxdb_policy_spells() }},
    {% endif %}

    -- Where no rate depends on the issue, the policies that were old at the study's start are alike.
    {% if not (qxdb_has("selection") or qxdb_has("compare_with") or qxdb_has("by_age_alone")) %}
        {% set long_ago = "make_date(year(%s) - 11, 1, 1)" % setting("first_day") %}
        {% set issue = "replace (0 as issue_age, greatest(issue_date, %s) as issue_date)" % long_ago %}
    {% endif %}
    lives as not materialized(
        select
            *,
            {{ qxdb_amount_band() ~ " as __band," if counted[1:] }}
            year(birth_date)::integer as born,
            year(issue_date)::integer as issued,
            32 * month(birth_date) + day(birth_date) < 32 * month(issue_date) + day(issue_date) as is_birthday_first
        from (select * {{ issue | default }} from signed)
    ),

    halves as (
        {% for origin in ("birth_date", "issue_date") %}
            {{ "union all" if not loop.first }}
            (
                with {{ qxdb_triangles("lives", origin, key, summed, leap_day_falls_on_1_march=loop.first) }}
                select *, {{ loop.first }} as is_by_birthday, age < year - cohort as is_before
                from triangles
                where days > 0
            )
        {% endfor %}
    ),

    years as (
        select
            {{ key }},
            year,
            year_length,
            {% for w, _, _ in summed %}
                sum(if(is_before and is_by_birthday = is_birthday_first, days{{ w }}, 0)) as to_first{{ w }},
                sum(if(is_before and is_by_birthday != is_birthday_first, days{{ w }}, 0)) as to_second{{ w }},
                sum(if(is_by_birthday, days{{ w }}, 0)) as to_end{{ w }},
            {% endfor %}
        from halves
        group by all
    ),

    thirds as (
        select
            {{ profile }},
            issue_age,
            born,
            year,
            year - born - (third < if(is_birthday_first, 2, 3))::integer as age,
            year - issued - (third < if(is_birthday_first, 3, 2))::integer as duration,
            {% for w, _, _ in summed %}
                case
                    third
                    when 1
                    then to_first{{ w }}
                    when 2
                    then to_second{{ w }} - to_first{{ w }}
                    else to_end{{ w }} - to_second{{ w }}
                end as days{{ w }},
            {% endfor %}
        from years, (values (1), (2), (3)) as parts(third)
        union all by name
        select
            {{ profile }},
            issue_age,
            born,
            year(last_day) as year,
            {{ age_on("last_day", "birth_date") }} as age,
            year(last_day)
            - issued
            - (last_day < {{ qxdb_anniversary("issue_date", "year(last_day) - issued") }})::integer as duration,
            {% for w, weight, _ in counted %} sum(sign * {{ weight }}) as died{{ w }}, {% endfor %}
        from lives
        where died
        group by all
    ),

    cells as (
        select
            {{ profile }},
            issue_age as __issue_age,
            greatest(duration, 0)::integer as __duration,
            age::integer as age,
            year as __year,
            born as __born,
            {% for w, _, scale in counted %}
                coalesce(sum(died{{ w }}), 0) {{ "/ " ~ scale if w else "::bigint" }} as deaths{{ w }},
                sum(days{{ w }}) / (365 + {{ leap("year") }}) / {{ scale }} as exposure{{ w }},
                {% if categories %}
                    sum(days_score{{ w }}) / nullif(sum(days{{ w }}), 0) / {{ score_scale }} as __mean_score{{ w }},
                    sum(days_square{{ w }})
                    / nullif(sum(days{{ w }}), 0)
                    / pow({{ score_scale }}, 2) as __mean_square{{ w }},
                {% endif %}
            {% endfor %}
        from thirds
        group by {{ profile }}, issue_age, greatest(duration, 0), age, year, born
        having sum(days) > 0
    )

select
    {{ unpacked_keys() }},
    {{ qxdb_cell_year("__year") }} as year,
    {{ qxdb_cell_year("__year") }} - (__year - __born)::integer as cohort,
    * exclude ({{ packed() }}, __year, __born)
    {% if counted[1:] %} replace({{ qxdb_band_name("__band") }} as __band) {% endif %}
from cells
