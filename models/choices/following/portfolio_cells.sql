-- One row per sex, age and year: `experience`, summed over the segments.

{{ qxdb_pooled(qxdb_experience()) }}
