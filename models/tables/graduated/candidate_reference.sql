-- What the candidates are positioned on. A graduation needs no reference, so this is the cells.
{{ config(materialized="view") }}

from {{ ref("experience") }}
