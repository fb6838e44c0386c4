"""The limits of plausibility, each with its reason. Beyond one, a notice is given and the analysis goes on.

They are set wide of what is built and recorded, and are no statistics of a survey.
"""

from driftline.records.units import GRAVITY

# Storey heights, m
USUAL_STOREY = (2.2, 6.0)  # from a low dwelling to a laboratory; a slip is named if undoing it leads here
TALL_STOREY = 7.0  # a lobby or a hall may be taller, but not half of a building's storeys
TALLEST_STOREY = 40.0  # a hangar or a water tower, as one storey; 2.2 m is 87 in
TWO_STOREYS = 5.0  # from here up, one height for a low building may as well be its total
MODEL_STOREY = 2.0  # nobody stands in a lower one, so the structure is a scale model

# Floor masses of a full-size building, kg
LIGHTEST_FLOOR = 1e3  # a timber floor of 20 m2; in tonnes, most floors are a smaller number
LIGHTEST_FOR_EACH_STOREY = 500.0  # towers have heavier floors: this is 20 t for 40 storeys
RELATIVE_MASSES = (0.5, 15.0)  # such numbers are commonly given for the floors' ratios alone
HEAVIEST_FLOOR = 1e8  # 300 m square at 1.1 t/m2

# Records
LONGEST_STEP = 1.0  # s, as satellite positions of a tower have; any rate in Hz is a larger number
STRONGEST = 3 * GRAVITY  # the median of the sensors' peaks; few horizontal ground records pass 2 g
STRONGEST_MODEL = 15 * GRAVITY  # at a scale of 1 to N, similitude can ask for N times the acceleration

# Results
LONGEST_PERIOD = (5.0, 0.04)  # s, and s for each m: isolators, and twice the 0.02 s/m of towers
SHORTEST_PERIOD = 0.001  # s for each m: a wave would climb at 4 km/s, faster than shear in solid steel
LARGEST_DRIFT = 0.15  # frames collapse near 0.1, which an elastic table-top model can reach
VS = (15.0, 4500.0)  # m/s, from peat to intact rock
