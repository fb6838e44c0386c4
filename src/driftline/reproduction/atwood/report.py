"""The numbers that the project report on the Atwood Building gives."""

import numpy as np

from driftline.models.soil import SoilColumn

# Tables A.1 to A.3. The pseudo-accelerations are in m/s2.
ALPHA = 2.8
HEIGHT = 81.1
PARTICIPATION = (1.471, -0.761, 0.494)
SPECTRA = {"East-west": (0.008, 0.35, 0.50), "North-south": (0.005, 0.25, 0.35)}
MODAL_DAMPING = 0.05

# Appendix D, from the bottom up: kg, N/m and N s/m. The four lowest stiffnesses are those that Tables D.3 and
# D.4 imply; Table D.1 has them one column out.
TOWER_MASSES = 1e3 * np.array([284.7, 268.4, 224.5, *[208.1] * 16, 130.6])
TOWER_STIFFNESS = 1e3 * np.array([60000, 45000, 36400, 35000, *[34000] * 15, 20700])
TOWER_DASHPOTS = 0.2 * TOWER_MASSES + 0.0125 * TOWER_STIFFNESS
TOWER_SENSORS = [1, 2, 6, 7, 12, 13, 18, 19, 20]
TOWER_STEP, TOWER_NOISE = 0.02, 0.1

# Tables D.3 and D.4 as printed: from the top down, kN/m.
TABLE_D3 = (
    *(20481, 33697, 34650, 34203, 33935, 33752, 33644, 33519, 33927, 33994),
    *(33954, 33807, 33361, 33136, 32932, 33582, 35493, 39109, 43664, 59310),
)
TABLE_D4 = (
    *(13973, 28614, 33857, 31504, 31985, 33229, 31971, 33949, 31476, 35554),
    *(33948, 33635, 32213, 32892, 32553, 33573, 35771, 39003, 43679, 59310),
)

# Table E.1, from the surface down: masses in kg, stiffnesses in N/m and dashpots in N s/m, for unit area.
SOIL_START = np.array(
    [
        [13726.50, 16909.90, 24508.40, 35011.68],
        [2.196240e7, 3.744753e7, 5.461997e6, 1.701575e7],
        [110152.2, 184349.6, 38658.90, 98359.28],
    ]
)
SOIL_FINAL = np.array(
    [
        [11019.97, 11417.95, 12155.73, 44820.56],
        [2.194391e7, 3.742653e7, 5.527112e6, 1.696716e7],
        [117460.4, 187457.5, 44861.54, 103958.2],
    ]
)
# Section E5, rad/s: by equation E.9, of the starting chain, and of the identified one.
SOIL_FREQUENCIES = (10.68, 8.23, 10.29)
SOIL_STEP = 0.005

# The report draws its profile but does not list it. These round numbers give its starting values and 10.68.
PROFILE = SoilColumn([0, 7.5, 16, 30, 47.6], [300, 400, 209, 388], [1830.2, 1989.4, 1750.6, 1989.3])
