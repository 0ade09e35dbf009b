-- One row per sex and policy year: the test for selection, and its smooth effect. Where the table has
-- a select reference's effect, this is what is left beyond that.
{{ config(meta={"publish": true}) }}

with
years as ({{ qxdb_years_to_compare(as_rated=true) }}),

{% if segments() %}
-- The segments share the effect, but each has its own mortality, or a new product would pass for
-- selection. Past the 100 largest, they are one.
strata as (
    select segment, least(row_number() over (order by sum(exposure order by exposure) desc, segment), 101) as stratum
    from years group by segment
),
{% endif %}

cells as (
    select * {{- " exclude (segment)" if segments() }} rename (__duration as duration)
    from years {{- " join strata using (segment)" if segments() }}
)

from find_selection('cells', level := {{ setting("confidence_level") }}, weights := {{ setting("weights") }}, on_error := 'skip')
order by all
