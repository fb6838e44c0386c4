"""Records of a borehole, from the propagator matrices of uniform layers."""

import numpy as np

from tests.support import truth

DT = 0.02
# From the surface down: m, m/s. The travel time gives a mean of 300 m/s, and a Vs30 of 225.
THICKNESS, VS = np.array([7.5, 22.5, 30.0]), np.array([150.0, 270.0, 450.0])
PAIR = {"sensor": [{"depth": 0}, {"depth": 60}]}


def pair(seed, softer=1.0, peak=0.02, scattered=0.0, duration=30):
    """Return the accelerations at 0 and 60 m, and that of an outcrop of the deepest layer.

    `softer` scales every Vs. Above 2 Hz each record gets this share of waves that are `scattered`.
    """
    random, count = np.random.default_rng(seed), round(duration / DT)
    time, omega = np.linspace(0, 1, count), 2 * np.pi * np.fft.rfftfreq(2 * count, DT)
    envelope = time**2 * np.exp(-12 * time)
    motion, stress = np.ones(len(omega), complex), np.zeros(len(omega), complex)
    for thickness, vs in zip(THICKNESS, softer * VS * np.sqrt(1 + 0.04j), strict=True):
        cosine, sine = np.cos(omega * thickness / vs), np.sin(omega * thickness / vs)
        motion, stress = motion * cosine + stress / vs * sine, stress * cosine - motion * vs * sine
    outcrop = motion - 1j * stress / vs
    transfers = np.column_stack([1 / outcrop, motion / outcrop, np.ones(len(omega))])
    sources = np.fft.rfft(random.standard_normal((count, 3)) * envelope[:, None], 2 * count, axis=0)
    sources *= (omega**2 / (omega**2 + 9) / (1 + (omega / 90) ** 8))[:, None]
    lines = sources[:, :1] * transfers
    lines[:, :2] += (
        scattered * sources[:, 1:] * np.abs(transfers[:, :2]) * (omega / 12).clip(max=1)[:, None] ** 2
    )
    records = np.fft.irfft(lines, axis=0)[:count]
    records *= peak / np.abs(records[:, 1]).max()
    return np.column_stack([truth.noisy(random, one, 0.02) for one in records.T[:2]]), records[:, 2]
