"""Every number by which the load estimator decides something, with its reason.

"Empirical" means set on the simulated towers of docs/loads.md.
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
