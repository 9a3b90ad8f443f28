"""Trials of a treatment, pooled as RevMan pools them.

Read `table` (what a row says), `results` (one outcome's), `variance` and `counts` (the formulas),
then `pooling`. The worked example is ``fd.load("magnesium")``.
"""
