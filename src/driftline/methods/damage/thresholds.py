"""The priors and thresholds by which results are compared, each with its reason.

An *empirical* value is a judgement with no derivation. Its only support is the rates of alarms in
benchmarks/damage.py and on the measured records, which docs/validation.md gives.
"""

# Decisions
ALARM = 0.9  # probability of a loss that counts as shown: odds of 9 to 1, from even odds beforehand
SUSPECT = 0.5  # the probability at which a loss, or a drift above its limit, is more likely than not
STIFFER = 0.1  # a gain that is surely larger suggests a moved sensor or another structure; empirical
PUBLISHED_RISK = 0.05  # false-alarm rate of the published method, whose bound on the baseline is at 95 %
REPEAT_TOLERANCE = 0.02  # log stiffness by which a repeated run may differ, beyond 3 deviations; empirical

# Which results can be compared, and when a notice is due. These are conventions that no study has set.
SAME_AZIMUTH = 10.0  # degrees: as much as a sensor may be off an axis and still count as along it
FEW_BASELINES = 4  # a mean and a slope leave fewer than this at most one degree of freedom for the scatter
MUCH_STRONGER = 2.0  # factor by which the current shaking lies outside that of the baselines
COVARIATE_REACH = 0.5  # of the baselines' range, by which a covariate may lie outside it

# How a sound structure's log stiffness varies: the scatter common to all parts, each part's own, and the
# slope on a condition. The probabilities of these sizes are empirical: IDEAL for records that a linear model
# explains within their noise, and REAL, whose two scatters each have an RMS of about 5 %, for all others.
COMMON_SCATTER = (0, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16)
OWN_SCATTER = (0, 0.005, 0.015, 0.04, 0.1, 0.25)
SLOPE = (1e-6, 0.03, 0.1)
IDEAL = ([0.8, 0.06, 0.06, 0.04, 0.02, 0.01, 0.01], [0.9, 0.04, 0.03, 0.02, 0.007, 0.003], [0.85, 0.13, 0.02])
REAL = ([0, 0.03, 0.12, 0.35, 0.35, 0.12, 0.03], [0, 0.2, 0.4, 0.3, 0.08, 0.02], [0.15, 0.7, 0.15])
LEAST_ERROR = 1e-3  # of a log stiffness: keeps the covariance invertible where a value is held

# The prior of damage; all empirical
CAUSE_SHARES = (0.7, 0.15, 0.15)  # one part, a run of parts between sensors, all parts alike
LOSS_SIZES = {0.1: 0.4, 0.4: 0.45, 1.5: 0.15}  # falls in log stiffness (10, 33, 78 %), with probabilities
LOSS_NOT_GAIN = 0.9  # probability that a change is a loss
ERROR_FACTORS = {1.0: 0.93, 2.0: 0.06, 4.0: 0.01}  # on the stated errors, which may be too small

# Above this probability of yielding it is not ruled out, as it is not shown below `ALARM`.
DOUBT = 0.1
# FEMA P-58's first damage state of residual drift, at which a building needs repair but no realignment.
RESIDUAL_DRIFT = 0.002

# Baselines that `monitor` and `batch` gather
MOST_BASELINES = 12  # more hardly narrow the scatter. The first are kept, so that slow damage is not learned.
