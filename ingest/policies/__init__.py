"""Policy records."""
