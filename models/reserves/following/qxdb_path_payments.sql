-- A few rows per key and random future of the forecast: the payments on it, before any interest.
with benefits as ({{ qxdb_benefits("__is_valued") }}), {{ qxdb_tables() }}

from
    simulate_payments(
        'benefits',
        {{ qxdb_table_names() }},
        '{{ qxdb_parent("reference_rates") or "member_rates" }}',
        level := {{ setting("confidence_level") }},
        {{ qxdb_terms() }}
    )
