"""The five-storey steel frame at Unison, shaken by a moving mass on level 4. The records are measured."""

import driftline

_COLUMNS = {1: (5, 2.0), 2: (6, 1.0), 3: (7, 1.0), 4: (4, 2.0), 5: (3, -9.8)}


def recover_force(measured, scratch):
    """Identify the frame from its floors alone, then recover the force with that model."""
    file = {"file": str(measured / "unison" / "wn_01.dat"), "dt": 0.01}
    job = {
        "building": {"storeys": 5, "height": 6.0, "mass": 19365.5},
        "sensor": [
            {"level": level, "channel": column, "scale": scale, "unit": "m/s2", **file}
            for level, (column, scale) in _COLUMNS.items()
        ],
    }
    driftline.identify(job).save(scratch)
    # The moving mass is 1500 kg. Which way its accelerometer pointed is not recorded: this sign fits.
    load = {"kind": "force", "level": 4, "channel": 2, "scale": 9.8 * 1500, "unit": "N", **file}
    return driftline.loads(job | {"load": load, "model": {"result": str(scratch)}})
