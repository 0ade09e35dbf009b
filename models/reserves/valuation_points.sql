-- One row per sex, segment, basis, whole age and year: the lives in force, shared out among the
-- points of the table's grid that surround their exact age and date. Linear interpolation of the
-- grid's values is then a plain join.

{{ qxdb_valuation_points("amount") }}
