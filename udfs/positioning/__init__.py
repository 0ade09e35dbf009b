"""Positioning."""
