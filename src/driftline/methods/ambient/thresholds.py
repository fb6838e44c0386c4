"""Every number by which the ambient method decides something, with its reason.

"Empirical" means set on the simulated studies and the measured frame of docs/ambient.md.
"""

# A peak needs four lines below it for a flank, and a fit of seven unknowns some three lines for each.
FEWEST_CYCLES, FEWEST_LINES = 5, 24
# The scatter of a damping ratio is 1 / sqrt(2 pi zeta cycles): at 2 %, over a quarter below this many cycles.
FEW_CYCLES, ROUGH_DAMPING = 100, 0.2
# Empirical: a channel is left out if gaps that cannot be filled would cost more than this share of the
# record.
MOST_LOST = 0.6

# A line of noise is exponential, and passes 25 times its median once in 2^25.
TONE_CONTRAST = 25
# Beyond this line a peak one line wide has under 0.1 % damping, which no building has.
SURELY_A_TONE = 1500
# The power of narrow-band noise varies in time by its mean, and a tone's not at all. A peak below half of
# that is steady. It is a tone below 0.45, or below 0.2 in the lowest lines, where a mode rings for the whole
# record.
STEADY, TONE, LOW_TONE, LOW_LINES = 0.5, 0.45, 0.2, 200

# Empirical: a resonance with more damping cannot be told from a hump in the load.
BROADEST = 0.22
# The log likelihood ratio that a peak needs. Chance gives about 1 for each weight of its spatial filter and
# the log of the number of places searched, some thousands. A first rough fit is dropped below ROUGH_STRENGTH.
STRENGTH, STRENGTH_A_WEIGHT, ROUGH_STRENGTH = 10, 1.2, 6
# Empirical: so strong a peak between two modes shows a real building, whose misfit is at least REAL_MISFIT.
CLEAR_STRAY, REAL_MISFIT = 25, 0.3
# The fit is poor at the nominal misfit: 2 % of the first frequency and 5 % of its shape.
POOR_MISFIT = 1.0

# In three dimensions, a difference in log frequency that counts as much as a wholly different shape. The
# modes of one motion lie further apart, and few sensors may show them with the same shape.
SAME_MODE = 0.25
# The share of a shape's squared length that grows with height, as a first mode's does. Over a soft ground
# storey it is 0.75, and a second mode has less than 0.2 at sensors that span the height.
LIKE_A_FIRST_MODE = 0.5
# The volume that the first modes' unit vectors of sway and twist span. It is 1 for true modes, 0 for two
# modes of one motion, and between them where overlapping peaks mix their shapes.
DISTINCT_MOTIONS = 0.25
# The highest first frequency over the lowest. Higher modes have about 2.6 times the first frequency or more,
# and must not stand in for a first mode: at a few sensors they may have its shape.
WIDEST_FIRST_MODES = 2.5

# A rival's first frequency is named if it lies further off, in its log, than a peak is wide.
OTHER_FREQUENCY = 0.03
# Empirical: the power of a tenth of a stationary record varies by far less than this factor.
BURST = 5

# A force drives a mode if its residue is this many standard deviations from zero.
LEAST_CLARITY = 6
# The masses contradict the force beyond this many standard deviations, which chance passes once in 80.
MASS_CONFLICT = 2.5
