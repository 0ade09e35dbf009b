"""Crude rates."""
