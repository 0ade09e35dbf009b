-- One row per key, table of `compare_with` and age: the study's q over that table's, in the year that
-- follows the valuation date. A table that lacks that year gives its nearest.
{{ config(meta={"publish": true}) }}

{% set year = "year(" ~ setting("valuation_date") ~ " + 1)" %}

with
    named as (
        select compared_with, each_sex as sex, basis, age, 1 - exp(- mu) as q_compared
        from ({{ qxdb_named_tables("compare_with") }}) as given
        join (values ('F'), ('M')) as sexes(each_sex) on given.sex in (each_sex, 'T')
        qualify
            row_number() over (
                partition by compared_with, each_sex, basis, age order by given.sex, abs(year - {{ year }}), year
            )
            = 1
    ),

    own as (from ({{ rates_with_basis(ref("mortality_table")) }}) where coalesce(year = {{ year }}, true))

select * exclude (age, year, q, q_compared), age, year, q as q_study, q_compared, q / q_compared as ratio
from own
natural join named
where q < 1 and q_compared > 0 and q_compared < 1
order by all
