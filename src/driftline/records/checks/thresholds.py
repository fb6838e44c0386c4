"""The thresholds at which the sensor checks flag, repair or refuse, each with its reason.

An *empirical* value has no derivation. Its only support is how often faults are missed and sound sensors
named on the simulated records of benchmarks/sensor_faults.py (docs/validation.md has the counts), and that
the sound measured records of the tests raise no alarm. "Angle" is omega t, with t the wave travel time from
the free end to a sensor: a uniform structure moves there as cos(omega t), with its first node at pi / 2.
"""

import math

# One record alone
HOLD_FALSE_ALARM = 1e-4  # expected number of chance repeats as long as a held run, in a sound record
SHORTEST_HOLD = 3  # samples: two equal ones occur at any peak that falls midway between them
LIKELY_REPEAT = 0.15  # chance of a repeat above which only a step marks a run as held; empirical
CLIP_APPROACH = 0.85  # of the peak: a clipped signal passes just below its limit, a filler not; empirical
CLIP_SIGMAS = 6.0  # Poisson deviations by which a pile-up exceeds the count that rounding gives; empirical
CLIP_BAND_RATIO = 4.0  # samples in the top band over the next: a sine has 1 / (sqrt 2 - 1) = 2.4
WIDEST_SPIKE = 5  # samples; empirical
SPIKE_CONTRAST = 8.0  # times the median fourth difference nearby: 5.4 deviations of Gaussian noise
SPIKE_SIZE = 1.5  # times the RMS of the record; empirical
SPIKE_OVER_PEAK = 1.5  # of the remaining peak: real impacts come in all sizes up to it; empirical margin
LONE_SPIKE_OVER_PEAK = 0.6  # the same, for a spike with no other roughness near it; empirical
LEAST_PRESENT = 0.3  # share of its samples that a record needs; empirical
WHITE_RANGE = 2.5  # largest over median power of the parts of a record that is only noise; empirical

# Dead sensors and duplicates
UNRELATED_LOG_CHANCE = 16.0  # noise passes as coherent with a chance of exp(-16) = 1e-7 for each pair
DROPOUT_LEVEL = 0.05  # of the others' RMS, each over its own largest; empirical
COPY_MISFIT = 3e-5  # of the RMS: allows for rounding in a file; empirical
CROSSED_SINE = 0.2  # of the angle between two copies (11.5 degrees): beyond the 10 that count as parallel
COPY_HEIGHT_MARGIN = 0.15  # of the height, by which one listed place must suit a copy best; empirical

# A pair of records
LARGEST_BAND_ERROR = 0.25  # standard error of the log ratio in a band that is used; empirical
LARGEST_INCOHERENCE = 0.3  # share of a band's power that the reference may leave unexplained; empirical
BAND_MISFIT = 9.0  # chi-square of 2 degrees of freedom, which a sound band exceeds with a chance of 1.1 %
LEAST_FITTING = 0.75  # share of the bands that must fit; empirical
FIRST_ANGLE = 1.1  # the ratio must be seen below the first node, as it is also level between nodes
FAULT_ANGLE = 0.8  # and to show a fault, from about half the node's frequency down; both are empirical
FAULT_LOG_ODDS = 15.0  # against two sound sensors, times the squared number of faults; empirical
SOUND_GAINS = (0.67, 1.5)  # the gains that count as no fault in those odds: `LEAST_GAIN` either way

# Polarity, gain and clock
AGREEMENT_SIGMAS = 3.5  # two sound sensors differ by more with a chance of 5e-4, if errors are Gaussian
LEAST_GAIN = math.log(1.5)  # below the smallest mix-up of units, 2.54; otherwise empirical
SURE_GAIN = 0.03  # standard error of a log gain that counts as exact; empirical
LEAST_DELAY = 0.75  # samples: the estimators fit a smaller delay themselves
SURE_DELAY = 0.35  # samples: twice this standard error is still below `LEAST_DELAY`
HARMLESS = 0.5  # m/s2 at the base: a twentieth of g is about the least for which buildings are designed
INCLINED_WAVE_SHARE = 0.06  # of the travel time: the apparent delay from inclined waves; empirical
TWIST_SHARE = 0.18  # of the travel time: that from twist, off the centre of a floor; empirical
PLAN_CROSSING = 0.03  # s that a wave may take to pass under a building, as for 30 m at 1 km/s; empirical

# Levels
NODE_BAND = (0.6, 1.9)  # the angles round the first node in which sensors are ranked; empirical
NODE_MOTION = 0.3  # of the top's motion, below which a sensor is at a node; empirical
HIGHER_TRAVEL = 0.7  # of the reference's travel time, below which a sensor is the higher; empirical
ORDER_MARGIN = 0.05  # of the top's motion, by which one sensor must exceed another; empirical
BELOW_SOFT = 1.5  # times the top's motion there: in a uniform structure no point has more than 1
ORDER_SIGMAS = 4.0  # Gaussian noise gives such a lead with a chance of 3e-5
SAME_SIDE = 0.25  # of the width that a floor's sensors span: less than from the centre to an edge
SAME_FLOOR = 0.4  # of the squared travel time, by which twist may part a floor's sensors; empirical
PLAUSIBLE_HEIGHT = 0.25  # of the height, between a listed place and that of the travel time; empirical

# The azimuth of a borehole sensor
LEAST_TURN = 10.0  # degrees: as many pass as along an axis, and mix in 3 % of the power across it
TURN_COHERENCE = 0.5  # mean resultant of the lines' phases, which is 1 without noise; empirical
TURN_LOG_CHANCE = 16.0  # Rayleigh's n R^2: uniform phases reach it with a chance of exp(-16) = 1e-7

# After the fit
OUTLYING_MISFIT = 0.7  # of the RMS: the model then explains less than half of the record's power
MISFIT_RATIO = 2.5  # times the median misfit of the other sensors; empirical
BURST = 3.0  # times the largest peak of the others: a uniform building's roof has under twice its middle's

# The first mode, where the base is not shaken. Twist breaks its rules, so all are wide, and empirical.
COHERENCE = 0.8  # squared, between sensors that move together
PROMINENCE = 5.0  # power of a resonance over that of the troughs beside it
OUT_OF_PHASE = 0.5  # rad from the 0 of a classically damped mode, or from the pi of a reversed sensor
OUT_OF_ORDER = 1.4  # a lower sensor's motion over a higher one's, which is at most 1 without twist
OUT_OF_SCALE = 3.0  # factor beyond the range from a rigid body to the square of the height
SIDES_OUT_OF_SCALE = 5.0  # between two sides of a floor: more than twist gives, and less than g for m/s2
SIDES_OPPOSED = 0.3  # negative correlation of those sides, at which twist has twice the power of sway
FOLLOWING_BASE = 0.05  # of the top's motion: a shaken base that moves so little is not in phase with it
