-- One row per sex, segment, age and calendar year: the two triangles of a Lexis square.
{{ config(meta={"publish": true}) }}

{{ sum_triangles("period", year="year") }}
