-- One row per key, age at issue and age in its select years: the select reference's force of
-- mortality over its ultimate one.

select columns(lambda __c: __c != 'sex' or {{ not var("reference_serves_each_sex", false) }})
from {{ source("raw", "select_reference") }}
