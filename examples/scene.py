"""A synthetic HDR scene: a low sun over mountains and a lake. `python scene.py OUT` saves it."""

import sys

import numpy as np
from PIL import Image, ImageDraw

from xtcore import formats

# Positions are in picture heights, from the top left; the picture is two heights wide.
HORIZON = 0.62
SUN_X, SUN_Y, SUN_RADIUS = 1.2, 0.44, 0.018
LATTICE = np.pad(np.random.default_rng(7).random((256, 256), np.float32), (0, 1), "wrap").ravel()


def sunset(height=720):
    """Linear Rec. 709 light as float32, of shape (height, 2 * height, 3)."""
    y, x = (np.mgrid[:height, : 2 * height].astype(np.float32) + 0.5) / height
    shore = round(HORIZON * height)
    land = mountains(x[:shore], y[:shore], sky(x[:shore], y[:shore]), height)
    light = np.vstack([land, lake(x[shore:], y[shore:], land, height)])
    return (near_bank(x, y, light, height) + glare(x, y)).astype(np.float32)


def sky(x, y):
    elevation, distance = HORIZON - y, np.hypot(x - SUN_X, y - SUN_Y)
    colours = [(4.2, 0.6, 0.05), (2.1, 0.38, 0.11), (0.42, 0.2, 0.33), (0.03, 0.1, 0.4)]
    away = elevation + 0.09 * (x - SUN_X) ** 2
    light = np.exp(
        np.dstack([np.interp(away, (0.12, 0.25, 0.39, 0.68), c) for c in np.log(colours).T])
    )
    light += tint(np.exp(-distance / 0.06), 20, 5.5, 0.8)

    def thickness(x, elevation):  # of a flat sheet of cloud, seen in perspective
        u, v = (x - SUN_X) / (elevation + 0.02), 1 / (elevation + 0.02)
        return fractal(1.1 * u + 0.4 * noise(2 * u, 3 * v) + 31, 2.3 * v + 0.35 * u + 12, 7)

    cloud = thickness(x, elevation)
    sunward = thickness(x + 0.01 * (SUN_X - x), elevation - 0.007)
    lit = ramp(cloud - sunward, -0.035, 0.09) + 0.5 * (1 - ramp(cloud, 0.46, 0.58))
    fire = tint(np.exp(-distance / 0.26), 14, 2.2, 0.12) + np.array((0.55, 0.06, 0.09))
    colour = 0.16 * light + np.array((0.02, 0.014, 0.04)) + lit[..., None] ** 2 * fire
    light = mix(light, colour, ramp(cloud, 0.44, 0.6) * ramp(elevation, 0.2, 0.32))
    return light + tint(ramp(distance, 1.06 * SUN_RADIUS, 0.94 * SUN_RADIUS), 4000, 2600, 1100)


def mountains(x, y, light, height):
    """Ranges from far to near, each darker, and each with mist at its foot."""
    glow = np.exp(-np.hypot(x - SUN_X, 1.5 * (y - SUN_Y)) / 0.24)
    haze = tint(glow, 4.6, 0.7, 0.02) + np.array((0.2, 0.15, 0.38))
    # Height in the valley, height gained towards the sides, roughness, share of haze.
    ranges = [
        (0.172, 0.10, 0.15, 0.62),
        (0.115, 0.13, 0.13, 0.38),
        (0.062, 0.13, 0.10, 0.19),
        (0.018, 0.11, 0.06, 0.06),
        (-0.02, 0.085, 0.03, 0.045),
    ]
    for index, (valley, sides, roughness, share) in enumerate(ranges):
        off_centre = np.abs(x[:1] - SUN_X + 0.045 * index * (-1) ** index)
        peaks = fractal(3.1 * x[:1] + 17 * index, np.float32(5 + 9 * index), 8, crested=True) - 0.62
        crest = valley + sides * off_centre + roughness * peaks * (0.45 + 1.1 * off_centre)
        if index >= 3:
            crest += 0.008 * (index - 2) * treetops(x[:1] + index)
        rows = slice(int((HORIZON - crest.max()) * height), None)
        depth = y[rows] - (HORIZON - crest)
        rock = fractal(15 * x[rows] + 9 * index, 24 * y[rows], 4, crested=True)
        mist = ramp(y[rows] - HORIZON + valley + sides * off_centre, -0.02, 0.1)
        mist *= 0.3 + 1.4 * fractal(4 * x[rows] + index, 40 * y[rows], 2)
        colour = haze[rows] * (share * (0.7 + 0.3 * rock + 0.9 * mist))[..., None]
        light[rows] = mix(light[rows], colour, np.clip(depth * height + 0.5, 0, 1))
    return light


def treetops(x):
    """The outline of a distant forest, from 0 to 1."""
    tips = [
        LATTICE[(x * count).astype(int) + 7 * count] * (1 - np.abs(2 * (x * count % 1) - 1))
        for count in (97, 131, 173)
    ]
    return np.max(tips, axis=0)


def lake(x, y, land, height):
    """The land mirrored in ripples that grow towards the viewer."""
    near = y - HORIZON
    u, v = (x - 1) / (near + 0.05), 1 / (near + 0.05)
    ripple = fractal(5 * u + 90, 26 * v, 3) - 0.5
    breeze = 0.35 + ramp(fractal(0.5 * u + 40, 1.3 * v, 3), 0.4, 0.7)
    columns = np.clip((x + 0.07 * near * ripple) * height, 0, 2 * height - 1).astype(int)
    soft = np.minimum(land, (14, 4, 0.6))  # the sun itself comes back as glitter
    mirrored = np.zeros((*x.shape, 3))
    for blur in np.linspace(-1, 1, 7):
        shift = (0.3 * ripple * breeze + 0.035 * blur) * (near + 0.015)
        rows = np.clip((HORIZON - near + shift) * height, 0, len(land) - 1).astype(int)
        mirrored += soft[rows, columns] / 7
    light = mirrored * (0.7 * np.exp(-near / 0.32))[..., None] + np.array((0.0003, 0.001, 0.003))
    path = np.exp(-(((x - SUN_X) / (0.012 + 0.13 * near)) ** 2) - ((near - 0.19) / 0.13) ** 2)
    facets = fractal(24 * u + 50, 60 * v, 2) + 0.6 * ripple
    return light + tint(path * ramp(facets + 0.3 * path, 0.72, 1.2) ** 3, 70, 28, 5)


def near_bank(x, y, light, height):
    """Pines and stony ground in deep shadow, which only a long exposure shows."""
    edge = 0.865 + 0.3 * x[:1] ** 2 + 0.05 * fractal(9 * x[:1], np.float32(3), 6)
    trees = [(0.07, 0.92, 0.66), (0.215, 0.93, 0.5), (0.33, 0.95, 0.3), (0.42, 0.97, 0.17)]
    cover = np.maximum(np.clip((y - edge) * height, 0, 1), pines(trees, x.shape, height))
    grain = fractal(110 * x, 170 * y, 2)
    return mix(light, tint(np.exp(4 * (grain - 0.5)), 0.0012, 0.002, 0.0012), cover)


def glare(x, y):
    """What a lens adds: a halo and the spikes of its aperture."""
    distance, angle = np.hypot(x - SUN_X, y - SUN_Y), np.arctan2(y - SUN_Y, x - SUN_X)
    halo = 1 / (1 + (distance / 0.014) ** 2) ** 1.6
    spikes = np.abs(np.cos(7 * angle + 0.4)) ** 14 * (0.4 + noise(4 * angle + 20, np.float32(1)))
    return tint(halo + 0.2 * spikes * np.exp(-distance / 0.026), 50, 17, 4)


def pines(trees, shape, height):
    """How much of each pixel is covered by trees, each given as x, the y of its foot, and size."""
    random, scale = np.random.default_rng(11), 3 * height
    canvas = Image.new("L", (3 * shape[1], 3 * shape[0]))
    draw = ImageDraw.Draw(canvas)
    for x, foot, size in np.array(trees) * scale:
        top = foot - size
        draw.polygon([(x, top), (x - 0.014 * size, foot), (x + 0.014 * size, foot)], 255)
        for down in random.uniform(0.02, 0.88, 420):
            reach = random.choice((-1, 1)) * size * (0.008 + 0.24 * down) * random.uniform(0.3, 1)
            along = np.linspace(0, 1, 29)
            bough_x = x + reach * along
            bough_y = top + down * size + abs(reach) * along * (0.75 - 0.4 * along)
            needles = 0.02 * size * random.random(len(along)) * (1.05 - along)
            outline = (
                np.append(bough_x, bough_x[::-1]),
                np.append(bough_y, (bough_y + needles)[::-1]),
            )
            draw.polygon(np.column_stack(outline).ravel().tolist(), 255)
    return np.asarray(canvas.reduce(3)) / 255


def noise(x, y):
    """Smooth random values from 0 to 1, with features of size 1."""
    left, top = np.floor(x), np.floor(y)
    across, down = ramp(x - left, 0, 1), ramp(y - top, 0, 1)
    corner = (top.astype(np.int32) & 255) * 257 + (left.astype(np.int32) & 255)
    upper, lower = (
        LATTICE[row:].take(corner) * (1 - across) + LATTICE[row + 1 :].take(corner) * across
        for row in (0, 257)
    )
    return upper + (lower - upper) * down


def fractal(x, y, octaves, crested=False):
    total, weights = 0, 0.52 ** np.arange(octaves, dtype=np.float32)
    for octave, weight in enumerate(weights):
        value = noise(x * 2.03**octave + 13 * octave, y * 2.03**octave)
        total = total + weight * (1 - np.abs(2 * value - 1) if crested else value)
    return total / weights.sum()


def ramp(value, low, high):
    share = np.clip((value - low) / (high - low), 0, 1)
    return share * share * (3 - 2 * share)


def tint(amount, *colour):
    return amount[..., None] * np.array(colour, np.float32)


def mix(behind, front, cover):
    return behind + (front - behind) * cover[..., None]


if __name__ == "__main__":
    formats.write(sys.argv[1], sunset().astype(np.float16))
