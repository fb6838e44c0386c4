"""Every number by which the ambient method decides something, with its reason.

"Empirical" means set on the simulated studies and the measured frame of docs/validation.md.
"""

# Low modes say most about the storeys, and the search for pairings grows with the number of peaks.
MOST_PEAKS = 14
# A peak that is no mode seldom outweighs the nearest mode: the chance that it has r times that mode's energy
# falls as r to this power (empirical).
STRAY_ENERGY = 2.0
# Floors are upside down if the lowest sensor moves more than the highest by a factor that no error of gain
# explains, and the opposite order fits better by this log ratio, which is 150 to 1.
FALLING, UPSIDE_DOWN = 1.25, 5.0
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

# The masses contradict the force beyond this many standard deviations, which chance passes once in 80.
MASS_CONFLICT = 2.5
