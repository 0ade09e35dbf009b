-- The rows of policy_years, split by band of amount where the records have amounts.
{% if weights()[1:] %}
{% set band = qxdb_free_name("band") %}

with
{{ qxdb_amount_bands() }},

banded as ({{ qxdb_policy_days(by=qxdb_amount_band()) }})

select * exclude ({{ band }}), {{ qxdb_band_name(band) }} as __band
from ({{ qxdb_policy_years("banded", by=true) }})
{% else %}

-- depends_on: {{ ref("policy_days") }} {{ ref("stg_policies") }} {{ ref("repeated_periods") }} {{ ref("repeated_records") }} {{ source("raw", "settings") }}
from {{ ref("policy_years") }}
{% endif %}
