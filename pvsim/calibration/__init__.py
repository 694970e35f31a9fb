"""Fitting models to measurements, and scoring them."""
