"""The numbers by which the papers' methods refuse, warn or widen an interval, with their reasons.

"Empirical" means that the number has no derivation. docs/validation.md gives the accuracy that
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

# The weighted iteration ends once no stiffness moves by this share of its deviation. Each repeat widens the
# covariance, which makes the next sample move it further: at a step, 0.25 was seen to diverge that way.
SETTLED_CHANGE = 0.5

# A stiffness is determined up to this deviation, a 95 % interval of -18 to +22 %. Across a level without a
# sensor, stiffnesses trade along a curve that a covariance describes only nearby; that limit is empirical.
LARGEST_DEVIATION, LARGEST_SHARED_DEVIATION = 0.1, 0.03
# Notices, all empirical: the misfit under the base record alone; the share of the records that the review
# leaves unexplained; its shift of a log stiffness; and the error that lumping gives the first frequency.
LARGEST_MISFIT, POOR_FIT, LARGEST_BIAS, LARGEST_LUMPING_ERROR = 0.2, 0.05, 0.05, 0.02
# Standard deviations between a coloured filter and the spectrum's peak. A normal error passes 3 once in 370.
DISAGREEMENT = 3
# The most power of its innovations in any band, over that expected. Chance alone gives about 2.
LARGEST_EXCESS = 4.0
# The least rise of a peak in log power. The log of a mean of 8 lines scatters by 0.36, a seventh of this.
LEAST_PROMINENCE = 2.5

# Widening, all empirical. The deviation added for each unit of unexplained share, and its limit.
MISFIT_DEVIATION, LARGEST_MISFIT_DEVIATION = 3.0, 0.3
# The deviations added to a stiffness that is not determined, and to a first storey that is only guessed.
UNDETERMINED_DEVIATION, GUESS_DEVIATION = 0.25, 0.5
# That added to each of several storeys under a coloured filter, times the root of the power in excess.
SHARING_DEVIATION = 0.025
# The relative deviation of a damping ratio: for its assumed form, and for each unit of unexplained share.
DAMPING_FORM_DEVIATION, DAMPING_MISFIT_DEVIATION = 0.05, 5.0

# Tracking, all empirical. The longest gap that a straight line closes, in samples, enough for a spike.
LONGEST_TRACKED_GAP = 10
# Memories in first periods: of a sensor's offset, which then shifts the first mode's phase by under 0.01 rad;
# of the largest RMS, long so that the noise in a coda is not taken for change; of the noise's share of that
# RMS; and of least squares, unless the job sets it.
OFFSET_PERIODS, LEVEL_PERIODS, NOISE_PERIODS, REMEMBERED_PERIODS = 20, 50, 4, 2
# The deviations that a log stiffness may gain in a first period. Each faster pace must raise the log
# likelihood of a row's samples by the odds, or noise would choose it in many rows.
PACES, PACE_ODDS = (0.01, 0.03, 0.1), 1.0
# The start is already a fit, so it gets only this share of the prior deviations.
START_DOUBT = 0.3
# The least noise, as a share of that RMS. With less, the error of the chain itself is taken for change.
LEAST_TRACKED_NOISE = 0.1
# Least squares that has seen too little states no more than this deviation, a factor of 50 either way.
LARGEST_TRACKED_DEVIATION = 2.0
