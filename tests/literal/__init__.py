"""Slow, literal versions of the formulas. They import nothing from rankpres."""
