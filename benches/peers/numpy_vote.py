"""Names the lines of a diagram in NumPy: picks the peaks of each row, and lets them vote for each slope's offsets.

It is vectorized throughout. It finds no faint lines and no anomalies, and measures no levels.
"""

import itertools
import sys

import numpy as np

ORDER = 9

with open(sys.argv[1]) as file:
    columns = np.array(file.readline().split(",")[1:], dtype=float)
    table = np.loadtxt(file, delimiter=",")
f1, levels = table[:, 0], table[:, 1:]
width = 2.5 * (columns[1] - columns[0])

inner = levels[:, 1:-1]
rows, places = np.nonzero((inner > levels[:, :-2]) & (inner >= levels[:, 2:]) & (inner > np.median(levels) + 10))
peak_f1, peak_fr, peak_level = f1[rows], columns[places + 1], inner[rows, places]

slopes = np.arange(-ORDER, ORDER + 1)
offsets = peak_fr - slopes[:, None] * peak_f1
slots = ((offsets - offsets.min(axis=1, keepdims=True)) / width).astype(int)
size = slots.max() + 2
slots += size * np.arange(len(slopes))[:, None]
free = np.ones(len(peak_fr), dtype=bool)
votes = np.bincount(slots.ravel(), minlength=size * len(slopes))
lines = []
while True:
    pairs = votes[:-1] + votes[1:]
    best = int(pairs.argmax())
    if pairs[best] < 12:
        break
    slope = best // size
    members = free & (slots[slope] >= best) & (slots[slope] <= best + 1)
    lines.append((int(slopes[slope]), float(np.median(offsets[slope, members])), float(peak_level[members].mean())))
    free &= ~members
    np.subtract.at(votes, slots[:, members].ravel(), 1)

emissions = np.array([offset for z1, offset, _ in sorted(lines, key=lambda line: -line[2]) if z1 == 0][:3])
ranges = [range(-ORDER, ORDER + 1)] + [range(-2, 3)] * (len(emissions) - 1)
sums = np.array(sorted(itertools.product(*ranges), key=lambda z: sum(map(abs, z))))
for z1, offset, level in lines:
    fitting = sums[np.abs(sums @ emissions - offset) < 2 * width]
    print(z1, fitting[0] if len(fitting) else "unexplained", f"{level:.1f}")
