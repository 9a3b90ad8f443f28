"""Thresholds that studies did not report: imputation, and pooling at each threshold.

Ensor, Deeks, Martin and Riley (2018). Meta-analysis of test accuracy studies using imputation for
partial reporting of multiple thresholds. Research Synthesis Methods 9, 100-115.

Worked example: the protein/creatinine ratio. ``fd.load("pcr_pooled")`` has its pooled results, and
``fd.load("pcr_simulated")`` stands in for its tables. Read `grid`, `imputation`, `pooling`, `fit`.
"""

from filedrawer.papers.thresholds.fit import METHODS, fit_thresholds
from filedrawer.papers.thresholds.grid import CountArray, Groups, lay_out
from filedrawer.papers.thresholds.imputation import impute_thresholds
from filedrawer.papers.thresholds.pooling import rubins_rules
from filedrawer.papers.thresholds.result import ThresholdFit
from filedrawer.standard.measures import MEASURES

__all__ = [
    "CountArray",
    "Groups",
    "MEASURES",
    "METHODS",
    "ThresholdFit",
    "fit_thresholds",
    "impute_thresholds",
    "lay_out",
    "rubins_rules",
]
