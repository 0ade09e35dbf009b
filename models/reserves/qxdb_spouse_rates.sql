-- One row per key of the member, age and year: the rates of a spouse of the other sex.
{{ qxdb_spouses_of("(" ~ rates_with_basis(ref("mortality_table")) ~ ")") }}
