"""Comparing curves of rate against quality, each a list of (bits per pixel, dB)."""

import json
from pathlib import Path

import numpy as np

# For each photograph, the curves of other encoders; docs/compression.md says how they were made.
PEERS = json.loads(Path(__file__).with_name("peers.json").read_text())


def hull(points):
    """The rates and qualities of the points that are better than every smaller one."""
    rates, qualities = np.array(sorted(points)).T
    best_so_far = np.maximum.accumulate(np.concatenate([[-np.inf], qualities[:-1]]))
    return rates[qualities > best_so_far], qualities[qualities > best_so_far]


def rate_at(points, qualities):
    rates, known = hull(points)
    return np.exp(np.interp(qualities, known, np.log(rates)))


def quality_at(points, rates):
    known, qualities = hull(points)
    return np.interp(np.log(rates), np.log(known), qualities)


def size_change(anchor, points, rates=(1, 6), least_share=0.75):
    """The mean relative change in size at equal quality, where the anchor has these rates."""
    wanted = quality_at(anchor, rates)
    covered = np.clip(wanted, *hull(points)[1][[0, -1]])
    if np.ptp(covered) < least_share * np.ptp(wanted):
        raise ValueError(f"the curve covers less than {least_share:.0%} of the anchor's range")
    grid = np.linspace(*covered, 50)
    return float(np.exp(np.log(rate_at(points, grid) / rate_at(anchor, grid)).mean()) - 1)
