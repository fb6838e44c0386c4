"""Every number by which modes are told from other peaks, with its reason.

"Empirical" means set on the simulated studies and the measured records of docs/validation.md.
"""

# A peak needs four lines below it for a flank, and a fit of eight unknowns some three lines for each.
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
# A machine's speed wanders a little, and no structure has less damping than the first ratio. A peak narrower
# than the second is a machine's if another lies at twice or half its frequency, as it would once in 100.
LEAST_DAMPING, HARMONIC_DAMPING = 0.0012, 0.008

# Two poles of different orders are one if they differ by less than this share of their half-width, with a
# MAC of 0.75 counting as much. A pole is stable if it recurs at so many orders.
SAME_POLE, STABLE_ORDERS = 0.5, 3
# Modes are fitted together if they lie within so many times the sum of their half-widths. Further apart, each
# has fallen to a tenth of its power half-way. Time grows as the fourth power of the number fitted together.
CLOSE, MOST_TOGETHER = 3.5, 5

# Empirical: a resonance with more damping cannot be told from a hump in the load.
BROADEST = 0.22
# The log likelihood ratio that a peak needs. Chance gives about 1 for each entry of its complex shape, and
# the log of the number of places searched, some thousands. Empirical: each input lets it fit stray lines too.
STRENGTH, STRENGTH_A_CHANNEL, STRENGTH_AN_INPUT = 10, 1.2, 4
# A peak whose log damping is known better than this is not tested by leaving it out: its width alone is five
# deviations from zero.
SURE_DAMPING = 0.2
# Nor is one whose damping is open by a factor of 50 either way: it has no width at all.
NO_DAMPING = 2.0
# A peak must stand this factor above the valleys on both sides, in the blend of channels that shows it best.
# One whose frequency wanders is otherwise fitted as several.
PROMINENCE = 1.5
# Empirical: real records give one mode's shape twice with a MAC above this.
SAME_SHAPE = 0.9
# The least share of some channel's power that modes hold at their peak. Less shows only in a difference of
# channels, as an unequal response of two sensors does.
VISIBLE = 0.25
# Two peaks whose widths differ by this factor have different causes.
NARROWER = 4.0
# An input drives a mode if its residue is this many standard deviations from zero.
LEAST_CLARITY = 6

# The damping of buildings' modes: its median, and the deviation of its log. 95 % lie from 0.35 to 12 %.
USUAL_DAMPING, DAMPING_SCATTER = 0.02, 0.9
# The deviation of the log of a hinted frequency: formulas for a building's period are good to about 20 %.
HINT = 0.2
# The prior odds of a peak of the load against a mode.
LOAD_PEAK = 0.1
# Empirical: those odds fall for a peak with over this many times the energy of every mode, by at most as
# much.
OUTWEIGHING = 10.0
# The chance that each further sensor, by where it stands, adds nothing to tell the modes' shapes apart.
REDUNDANT_SENSOR = 0.3
# A peak is rejected below the first probability of being a mode, as to lose a mode is twice as bad as to
# list a false one. It is called doubtful below the second.
REJECTED, DOUBTFUL = 1 / 3, 0.8
# Real records always have weak doubtful peaks. Only the lowest, or one with this share of the energy, is
# named. A machine with that share may be driving a mode, which is then sought again without it.
WEIGHTY = 0.05

# Between set-ups a mode's log frequency changes by this much with temperature and the strength of shaking,
# and its unit shape by this much. Two peaks are one mode within four deviations.
SETUP_FREQUENCY, SETUP_SHAPE, SAME_IN_SETUPS = 0.015, 0.2, 16.0

# The ground shook the building if it explains this share of the strongest resonance, and had no part in it
# below the second. Noise of 25 % in the base's record leaves 0.94, and chance gives under 0.1.
BY_GROUND, NOT_BY_GROUND = 0.9, 0.15
# A record is of an event if the strongest fifth of its length holds over 60 % of its energy. Steady noise has
# a quarter there. Empirical: microtremor with traffic has up to half.
EVENT, EVENT_ENERGY = 0.2, 0.6
