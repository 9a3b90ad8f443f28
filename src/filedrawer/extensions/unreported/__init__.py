"""Outcomes that a trial did not report: what if they were withheld for their results?

The censored likelihood of Copas, Marson, Williamson and Kirkham (2019), as restated by Saracini and
Held (arXiv:2408.05747). Read `standard.trials.table` (what a gap is), `likelihood`, then `fit`. The
worked example is ``fd.load("topiramate")``.
"""
