{# Generic dbt tests. Each returns the rows that break its rule. #}

{% test one_row_per(model, columns) %}
    select {{ columns | join(", ") }} from {{ model }} group by all having count(*) > 1
{% endtest %}

{# The cells' deaths and exposure are those of the spells, which know nothing of ages or cells. #}
{% test totals_equal_spells(model, spells) %}
    with
    expected as (
        select
            sex,
            count_if(died) as deaths,
            fsum({{ in_years("last_day + 1") }} - {{ in_years("first_day") }}) as exposure
        from {{ spells }}
        group by sex
    ),
    found as (select sex, sum(deaths) as deaths, fsum(exposure) as exposure from {{ model }} group by sex)

    select sex
    from expected full join found using (sex)
    where expected.deaths is distinct from found.deaths
        or abs(expected.exposure - found.exposure) > 1e-6 + 1e-11 * expected.exposure
{% endtest %}

{# Each life that dies in the study dies once. The days observed are those of the records, but that
   a life with several is only known to have between those of its longest and of all of them. #}
{% test totals_equal_records(model, records, settings) %}
    with
    deaths as (
        select id, sex, birth_date, min(exit_date) as death_date
        from {{ records }} where died group by all
    ),
    days as (
        select
            id, sex, birth_date,
            greatest(least(exit_date, death_date, last_day) - greatest(entry_date, first_day) + 1, 0) as days
        from {{ records }} left join deaths using (id, sex, birth_date), {{ settings }}
    ),
    lives as (select max(days) as fewest, sum(days) as most from days group by id, sex, birth_date),
    expected as (
        select
            (select count_if(death_date between first_day and last_day) from deaths, {{ settings }}) as deaths,
            sum(fewest) as fewest,
            sum(most) as most
        from lives
    ),
    found as (select count_if(died) as deaths, sum(last_day - first_day + 1) as days from {{ model }})

    from expected, found
    where coalesce(found.deaths, 0) <> coalesce(expected.deaths, 0)
        or coalesce(found.days, 0) not between fewest and most
{% endtest %}

{# Every line of the table ends with a q of 1, and no q is outside [0, 1]. #}
{% test closed(model) %}
    select * from {{ model }}
    where q is null or q not between 0 and 1 or (age = (select max(age) from {{ model }}) and q < 1)
{% endtest %}
