"""Buildings simulated by OpenSees, as a blind benchmark. Only `scoring` imports driftline.

Each family takes a seed and a ground acceleration (m/s2, step DT), and returns a case: a dict of arrays,
in SI units, bottom first.

    acceleration    (time, level), absolute; level 0 is the ground
    displacement    (time, level), relative to the ground
    mass, height    of each floor and storey
    frequency       elastic, Hz
    stiffness       storey shear over storey drift, under first-mode loads
    peak_drift      ratio
    residual_drift  ratio, at rest

`yielding` adds `yielded`, `yield_drift` and `ductility`. `eccentric` has a last axis (x, y, twist) on its
histories. Stored cases hold scaled third-party ground motions: keep them out of the repository.
"""
