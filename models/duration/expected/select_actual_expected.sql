-- One row per sex, segment and policy year: the deaths beside those that the select reference
-- expects, each life on the line of its age at issue.
{{ config(meta={"publish": true}) }}

with
cells as (
    select {{ unpacked_keys() }}, * exclude ({{ packed() }}) rename (__duration as {{ qxdb_free_name("duration") }})
    from ({{ qxdb_years_to_compare() }})
)

select * exclude (age, width, year, last_year)
from actual_expected(
    'cells', '{{ ref("reference_rates") }}',
    level := {{ setting("confidence_level") }}, weights := {{ setting("weights") }}, on_error := 'skip'
)
order by all
