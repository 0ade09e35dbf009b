-- One row per sex, age and year: the whole portfolio's rates, with their interval.

{{ qxdb_portfolio_fit(ref("portfolio_cells"), qxdb_parent("reference_rates")) }}
