"""Every number by which the tracker decides something, with its reason.

The *misfit* is the RMS of what the model misses near the first mode, over that of the motion. "Empirical"
means set on the simulated study and the measured records of docs/validation.md.
"""

# Usable windows. Fewer samples give under six lines; a channel that lacks more is mostly its own filling.
FEWEST_SAMPLES, MOST_MISSING = 12, 0.3
# A fitted line of pure noise has a smoothed power of 1, and passes 4 about once in a thousand.
CLEAR_OF_NOISE = 4.0
# Sensors of one array have noise powers within this factor, so a quiet band above that holds signal.
ALIKE = 4.0
# The band reaches at least this multiple of the first frequency: in a building, past the flank of the first
# peak; in soil, past the third mode, since one mode cannot tell layers apart.
LEAST_REACH = (1.8, 6.0)

# Floors that twist. Most members resist a sway and twist too, and a frame's columns both sways, so changes
# of log stiffness in the three motions have this correlation a priori.
TOGETHER = 0.5
# The loss of a share s of a storey at the edge of a square plan moves its centre of stiffness by 1.2 s radii
# of gyration, and one in the middle does not. This is the standard deviation of that factor.
OFF_CENTRE = 0.7
# First frequencies of twist over those of sway from which a start is tried, as in `identify`.
TWIST_RATIOS = (0.75, 1.05, 1.45, 2.0)
# Empirical. Three motions have more wrong optima than one, so their start needs more cycles: the first number
# if the misfit is below CLOSE, else the second. Each first frequency, twist's too, must be known to
# SPATIAL_FREQUENCY, and each sway's lie within a factor of NEAR_SCAN of that of its own scan.
SPATIAL_CYCLES, SPATIAL_FREQUENCY, NEAR_SCAN, CLOSE = (6.0, 12.0), 0.02, 2.0, 0.015
# Twist shows where two parallel sensors differ by this share of their mean, which no error of their gains
# explains, and by this many times the power of their noise, which no line of noise reaches.
LEAST_TWIST, TWIST_OVER_NOISE = 0.1, 25.0
# Empirical: the shaking has begun once its power has reached this share of the greatest so far.
BEGUN = 0.03
# Planar lanes take over once they have run alone for this long, s, and for so many windows: a start in
# three dimensions waits for the slower sway, and for shaking along both.
PATIENCE, PATIENT_WINDOWS = 20.0, 4

# Misfits, all empirical. Below EXACT the model may tell storeys between two sensors apart, if there are at
# most MOST_BETWEEN. Beyond ROUGH the structure is a real one, whose residuals are not noise.
EXACT, MOST_BETWEEN, ROUGH = 0.03, 4, 0.05
# The band stops where the misfit passes TRUSTED. That of higher modes counts for the first up to FLAWED.
TRUSTED, FLAWED = 0.12, 0.1
# Beyond POOR a fit is tried from other frequencies, and beyond WORST_MISFIT it is no start.
POOR, WORST_MISFIT = 0.25, 0.3
# A window's weight falls from 1 to 0 between the first two. A run of windows beyond LOST explains nothing.
GOOD_MISFIT, USELESS_MISFIT, LOST = 0.4, 0.55, 0.45

# A start needs this many cycles, as `identify` does, and the first frequency to within this deviation: half
# of the smallest step between the frequencies from which a poor fit is tried again.
FEWEST_CYCLES, LOOSEST_FREQUENCY = 3.0, 0.06
# Empirical: the best frequency of the scan must lead the next by this share of its score.
LEAD = 0.15
# A fresh search may move the first frequency by these factors. Further up it has found the second mode.
FURTHEST = (0.25, 1.5)

# Log odds: a jump is examined at 8000 to 1, and an explanation is ruled out at 150 to 1, "very strong"
# (Kass and Raftery 1995). A priori, several values jump together about a fifth as often as one does.
ALARM, RULED_OUT, SEVERAL = 9.0, 5.0, -1.5
# A true jump leaves residuals of the expected variance. Four times that is a fault of the record.
GLITCH = 4.0
# Standard deviations. Chance passes SURE once in 16,000 tests, and a record makes some hundreds. A change
# once declared need only stay PROBABLE, once in 80. Before vague reference values are replaced, a rough
# model, which tests only the whole structure, may declare at FINAL_TEST times SURE.
SURE, PROBABLE, FINAL_TEST = 4.0, 2.5, 0.8
# Empirical: a structure that departs from the linear model also softens and recovers with the size of its
# motion. This is the standard deviation of log stiffness allowed for that, per unit of misfit, and its limit.
SWAY, MOST_SWAY = 1.0, 0.06
# Where Vs grows with depth, one uniform layer with the same first frequency is up to twice as fast as the
# travel time says. This deviation of log Vs reaches that, and falls quickly as more sensors part the column.
UNIFORM_SOIL = 0.35
# Real structures soften by a few per cent each time that their shaking grows by this factor.
HARDER = 2.0
