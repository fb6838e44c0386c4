"""The numbers by which the papers' methods refuse, warn or widen an interval, with their reasons.

"Empirical" means that the number has no derivation. docs/published-methods.md gives the accuracy that
results. A *deviation* is the standard deviation of a log stiffness, unless it is said to be another.
"""

# Refusals, all empirical. The fewest samples of a record, and spectral lines in the review of a fit.
FEWEST_SAMPLES, FEWEST_LINES = 64, 8
# The shortest record: in first periods for the Atwood filters, and in windows for the integral filters.
FEWEST_PERIODS, FEWEST_WINDOWS = 2, 40
# The share of the samples that all sensors must have, for Zhi's filter.
LEAST_OVERLAP = 0.5
# The longest gap that a straight line closes, in samples: in general, and for PKF.
LONGEST_GAP, LONGEST_PKF_GAP = 3, 10
# The integral filters take modes up to this share of the Nyquist frequency.
HIGHEST_MODE = 0.8
# Limits on the cost of a sample: Runge-Kutta steps, and the storeys and load states of the coloured filters.
MOST_SUBSTEPS, MOST_STOREYS, MOST_LOAD_STATES = 200, 20, 5001
# Empirical: a filter that still diverges with a noise of this many times the records' RMS is given up.
MOST_NOISE = 5.0
# Zhi's filter adds modes while the relative error of the records can grow by less than this factor in them.
WORST_CONDITION = 30.0

# A stiffness is determined up to this deviation, a 95 % interval of -18 to +22 %. Across a level without a
# sensor, stiffnesses trade along a curve that a covariance describes only nearby; that limit is empirical.
LARGEST_DEVIATION, LARGEST_SHARED_DEVIATION = 0.1, 0.03
# Notices, all empirical: the misfit under the base record alone; the share of the records that the review
# leaves unexplained; its shift of a log stiffness; and the error that lumping gives the first frequency.
LARGEST_MISFIT, POOR_FIT, LARGEST_BIAS, LARGEST_LUMPING_ERROR = 0.2, 0.05, 0.05, 0.02
# Standard deviations between a coloured filter and the default method. A normal error passes 3 once in 370.
DISAGREEMENT = 3

# Widening, all empirical. The deviation added for each unit of unexplained share, and its limit.
MISFIT_DEVIATION, LARGEST_MISFIT_DEVIATION = 3.0, 0.3
# The deviations added to a stiffness that is not determined, and to a first storey that is only guessed.
UNDETERMINED_DEVIATION, GUESS_DEVIATION = 0.25, 0.5
# The relative deviation of a damping ratio: for its assumed form, and for each unit of unexplained share.
DAMPING_FORM_DEVIATION, DAMPING_MISFIT_DEVIATION = 0.05, 5.0
