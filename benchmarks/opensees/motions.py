"""Ground accelerations, in m/s2 at a step of DT."""

import re
import zipfile
from pathlib import Path

import numpy as np
from scipy import signal

DT, G = 0.01, 9.81


def recorded(data):
    """Return the third-party records by name: 2 s of quiet, 28 s of shaking, 6 s of quiet."""
    formats = Path(data) / "formats"

    def at2(name):
        return G * np.array((formats / "peer_at2" / name).read_text().split("\n", 4)[4].split(), float)

    def meloland(channel):
        text = (
            zipfile.ZipFile(formats / "csmip/imperialvalley79_ce01336p.zip")
            .read(f"CHAN{channel}.V2")
            .decode()
        )
        block = text.split("POINTS OF ACCEL DATA")[1].split("\n", 1)[1].split("POINTS OF VELOC")[0]
        return np.array(re.findall(r"-?\d*\.\d{3}", block), float) / 100

    sct = G * signal.resample_poly(np.loadtxt(Path(data) / "motions/sct190985.txt")[2000:3500, 1:3], 2, 1)
    found = {
        "elcentro": at2("IELC180.AT2"),
        "taft": G * np.loadtxt(Path(data) / "motions/RSN15_KERN_TAF111.txt"),
        "gilroy": signal.resample_poly(at2("RSN763_LOMAP_GIL067.AT2"), 1, 2),
        "meloland270": meloland(24),
        "meloland360": meloland(15),
        "sct_ns": sct[:, 0],
        "sct_ew": sct[:, 1],
    }
    return {
        name: np.pad(one[:2800] * signal.windows.tukey(2800, 0.06), (200, 600)) for name, one in found.items()
    }


def scaled(ground, peak_g):
    return ground * peak_g * G / np.abs(ground).max()


def artificial(seed, seconds=16):
    """Return simulated shaking of 0.15 g between 2 s and 4 s of quiet.

    It is white noise through a Kanai-Tajimi filter (2.5 Hz, 60 %), kept from 0.25 to 20 Hz, and tapered.
    """
    count, omega = round(seconds / DT), 2 * np.pi * 2.5
    soil = signal.bilinear([1.2 * omega, omega**2], [1, 1.2 * omega, omega**2], 1 / DT)
    noise = signal.lfilter(*soil, np.random.default_rng(seed).standard_normal(count))
    padded = np.pad(noise * signal.windows.tukey(count, 0.5), (200, 400))
    return scaled(signal.sosfilt(signal.butter(4, (0.25, 20), "band", fs=1 / DT, output="sos"), padded), 0.15)
