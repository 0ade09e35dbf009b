-- One row per policy file and reason for rejecting its rows. rejects.csv lists the rows.
{{ config(meta={"publish": true}) }}

select file, detail as reason, count as rows
from {{ source("raw", "policy_counts") }}
where finding = 'rejected'
order by all
