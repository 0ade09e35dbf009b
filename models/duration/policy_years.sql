-- One row per sex, segment, age at issue, policy year and calendar year with any exposure.
{{ config(meta={"publish": true}) }}

{{ qxdb_policy_years(ref("policy_days")) }}
