"""Every number by which the earthquake estimator decides something, with its reason.

"Empirical" means set on the simulated studies and measured records of docs/validation.md.
"""

# A sinusoid needs about three cycles for its frequency to be told from its decay and its neighbours.
FEWEST_CYCLES = 3
# The smoothed power of pure noise is chi-square with 27 degrees of freedom: 0.6 % of lines pass 1.8 times its
# mean. Only the excess counts as signal.
NOISE_STRENGTH = 1.8
# A line counts towards the reported band if most of its amplitude is signal.
CLEAR_LINE = 0.5

# Refusals. Empirical: real boreholes leave up to 0.75 unexplained, but records that share no coherent
# signal must be explained far better before a fit to them is believed.
MOST_UNEXPLAINED, MOST_UNEXPLAINED_IF_INCOHERENT = 0.8, 0.3
# Empirical: a model that misses more than this share of every single record has found nothing.
WORST_BEST_ERROR = 0.55
# So far above the signal, a first frequency is only the prior's.
FURTHEST_FIRST_MODE = 1.5

# Scattering leaves most of a sound borehole pair unexplained, so soil is judged by `sites.wave_correlation`.
# Empirical: see docs/validation.md for sound pairs and for pairs from different earthquakes.
LEAST_WAVE_CORRELATION, POOR_WAVE_CORRELATION = 0.2, 0.3
# It must also pass so many times what chance gives. Pairs from different earthquakes reach 2.4 times.
BEYOND_CHANCE = 3.0
# The deviation of log Vs from event to event beyond what the lines show, over the unexplained share. A wave
# 15 degrees off the vertical arrives 3.4 % early. Empirical: FKSH11's weak events scatter by 2.5 % at 0.65.
WAVE_FIELD = 0.045
# A step that lies anywhere in a sublayer is misplaced by this share of it, as a deviation. Between sensors,
# which hold the travel time, about half of the effect remains (empirical).
UNIFORM_PLACE = 12**-0.5
UNRESOLVED = UNIFORM_PLACE / 2

# A fit is poor beyond any of these: the median error of the sensors, the unexplained share, and the size of
# the misfit over its nominal 10 %. Empirical: sound real buildings leave 0.1 to 0.2 unexplained.
POOR_ERROR, POOR_UNEXPLAINED, POOR_MISFIT = 0.5, 0.3, 1.0
# A difference of log stiffness between its two definitions that is as wide as a determined interval.
NOTABLE_BENDING = 0.3

# Storey dashpots are tried if these discrepancies are not all absent, and their start scores within 5 % of
# the modal one. They are taken at a log Bayes factor that is "very strong" (Kass and Raftery 1995).
ABSENT, DASHPOT_SCORE, DASHPOT_EVIDENCE = 2e-3, 1.05, 5.0
# A model that trails an ideal fit by this much log evidence is not searched further; that only saves time.
HOPELESS = 20.0
# Rough fits to one minimum differ by a few per cent in score, so a warm start may trail the scan by that.
WARM_SCORE = 1.05
# A rough fit of soil that ends this much worse than the scan has lost the shape that the scan found. Real
# records move the two scores apart by up to a tenth or so, with nothing lost.
LOST_SHAPE = 1.25
# Lines with this incoherence get no weight in the search for a start: noise alone gives about 1.
INCOHERENT = 0.7
# A rival start is refined if its score is within this factor and margin of the best; that only saves time.
RIVAL_SCORE, RIVAL_MARGIN = 1.5, 0.05
# It replaces the best fit if it is e^2 times as probable and moves a log stiffness by this much.
RIVAL_GAIN, RIVAL_SHIFT = 2.0, 0.02
# A fit that steps to within this cost of the best one's minimum, by that one's Gaussian, would end there.
SAME_MINIMUM = 3.0
# Rough fits whose log stiffnesses are all this close are one. They are followed no further at half of it.
SAME_START = 0.1
# Minima closer than this many standard deviations are one: the Gaussian already covers both.
DISTINCT = 1.5

# Empirical: a structure is ideal below the first share of unexplained signal, and fully real above the
# second.
IDEAL, REAL = 0.02, 0.06
# A window gives a frequency if it fixes its log this well, the model misses under a quarter of its energy,
# and under a tenth of it is lost. In windows fainter than FAINTEST, wind and machines drive as much as the
# base.
LOOSEST_WINDOW, WINDOW_MISFIT, WINDOW_LOST, FAINTEST = 0.15, 0.25, 0.1, 3e-3
# A window of soil counts if its best stretch leaves less than this share of a typical stretch's misfit.
# Empirical: beyond it, the best one jumps from window to window.
WINDOW_CONTRAST = 0.6

# Standard deviations of log stiffness that no record can reduce: a clock that is 25 ppm off, a part below
# every sensor (twice the prior scatter of a storey), and a real building's total mass.
CLOCK_DEVIATION, UNSEEN_DEVIATION, TOTAL_MASS_DEVIATION = 5e-5, 0.4, 0.035
