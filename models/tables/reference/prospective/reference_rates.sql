-- One row per key, age and year. The reference is already prospective, so it is not projected,
-- and the table ends where it does.
{{ config(meta={"publish": true}) }}

with rates as ({{ single_reference() }})

select {{ reference_keys() }}, age, year, mu, 1 - exp(-mu) as q
from rates
where mu is not null
