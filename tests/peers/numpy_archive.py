"""Loads a run's diagram with NumPy, and saves it again as NumPy would."""

import json
import sys
from pathlib import Path

import numpy as np

folder = Path(sys.argv[1])
ours = np.load(folder / "spectrogram.npz")
levels = ours["level_dbm"]
table = np.loadtxt(folder / "spectrogram.csv", delimiter=",", skiprows=1)
np.savez_compressed(
    folder / "from_numpy.npz",
    f1_hz=ours["f1_hz"].astype(np.int64),
    fr_hz=ours["fr_hz"],
    level_dbm=np.asfortranarray(levels.astype(np.float64)),
)
np.savez(folder / "stored.npz", f1_hz=ours["f1_hz"][::-1], fr_hz=ours["fr_hz"], level_dbm=levels[::-1].astype(">f4"))
same = bool(np.allclose(table[:, 1:], levels) and np.array_equal(table[:, 0], ours["f1_hz"]))
print(json.dumps({"shape": levels.shape, "rbw_hz": float(ours["rbw_hz"]), "same_as_csv": same}))
