"""The wind-load filter of Zhi et al. (2017)."""
