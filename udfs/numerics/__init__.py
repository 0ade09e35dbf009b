"""Likelihoods, solvers and splines, on arrays. Nothing here knows of SQL."""
