"""Every number by which the load estimator decides something, with its reason.

"Empirical" means set on the simulated towers of docs/validation.md.
"""

# With fewer cycles or lines the first resonance has no flanks, and the spectra cannot be told from it.
FEWEST_CYCLES, FEWEST_LINES = 5, 24
# The band ends where half of the load's power is recovered: beyond, the estimate is more prior than record.
# Records that nowhere show a tenth are refused.
RECOVERED, NOTHING_RECOVERED = 0.5, 0.1
# In first frequencies. No wind is sought above the first, which saves time. Below the second a building's
# acceleration is a thousandth of that under the same force near resonance, and is lost in a sensor's drift.
FASTEST_WIND, SLOWEST_ACCELERATION = 40.0, 1 / 30
# The model is contradicted beyond four standard deviations, which chance passes once in 16,000, unless the
# change of log frequency and of log damping is too small to matter (empirical).
SIGNIFICANT, NEGLIGIBLE = 4.0, (0.005, 0.15, 0.0)
# Empirical: the gain in log likelihood at which a first frequency over an octave away refuses the model.
DECISIVE = 100.0
# A force is a tone if this share of its power lies in so few lines: the main lobe of a tapered sinusoid.
TONAL_SHARE, TONAL_LINES = 0.9, 8

# A model is right to the first deviation of its log frequencies, off by the second, or in wrong units. Its
# second mode is off by a further one of MISFITS, and higher ones by more.
MODEL_ERRORS, MISFITS = (0.005, 0.2, 2.0), (0.001, 0.01, 0.04, 0.12)
# The chance that the records show no peak at the first mode, and at a higher one.
MISSED_FIRST, MISSED = 0.02, 0.3
# Peaks of the load to be expected per unit of log frequency, and the most that the log odds of a mode against
# one can gain from its shape and damping.
PEAK_RATE, MOST_ODDS = 0.3, 3.0
# Empirical: the load at any height departs from the fitted profile by this share of its mean over the height,
# and does so alike over this share of the height. Neighbours shelter low floors, and vortices shed from a
# part.
PROFILE_DOUBT, PROFILE_LENGTH = 0.5, 0.3
