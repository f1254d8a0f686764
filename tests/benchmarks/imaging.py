from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from deghost_cli.migration.migrate import migrate_shot
from deghost_cli.migration.model import VelocityModel
from deghost_cli.migration.settings import MigrateSettings
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.report import Report
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.benchmarks.tools import table
from tests.support import ROOT

SAIL_LINES, DZ, SEA_BED = (200, 500, 800), 5.0, 70.0


def sail_lines(folder):
    shot = Experiment(Earth(SEA_BED, 0.4), 250, high_cut=35)
    cables = spread(56, 12.5, 25, 15, cables=17, cable_spacing=25)
    up = shot.gather(shot.reflected(cables, down=False), cables)
    down = replace(up, data=shot.reflected(cables, up=False), sensor="down")
    model = VelocityModel(
        np.full((29, 81, 81), 1500, np.float32), DZ, np.zeros(2), np.array([1.0, 0]), 12.5, 12.5
    )
    wavelets, rows = Wavelets("", shot.wavelet()[None], np.zeros(1), shot.dt), []
    figure = Figure(figsize=(11, 6), layout="constrained")
    for mode, axes in zip(("primaries", "multiples"), figure.subplots(2, 2).T, strict=True):
        image = np.zeros(model.velocity.shape)
        for place in [(x, y, 0) for y in SAIL_LINES for x in range(25, 501, 25)]:
            moved = {"receivers": cables + place, "sources": up.sources + place}
            part = migrate_shot(
                replace(up, second=replace(down, **moved), **moved),
                MigrateSettings(model=model, mode=mode, wavelets=wavelets),
                Report(),
            )
            (y, x), (ny, nx) = part.corner, part.data.shape[2:]
            image[:, y : y + ny, x : x + nx] += part.data[0]
        level = image[round(SEA_BED / DZ)]
        profile = level[:, 28:40].mean(axis=1)
        rows.append([mode, f"{profile[[28, 52]].mean() / profile[[16, 40, 64]].mean():.2f}"])
        style = {"cmap": "gray", "vmin": -profile.max(), "vmax": profile.max(), "aspect": "auto"}
        axes[0].imshow(image[:, :, 34], extent=(0, 1000, 142.5, -2.5), **style)
        axes[0].set(
            title=f"{mode}: cross-line section", xlabel="cross-line (m)", ylabel="depth (m)"
        )
        axes[1].imshow(level.T, extent=(0, 1000, 1000, 0), **style)
        axes[1].set(title="slice at the sea bed", xlabel="cross-line (m)", ylabel="in-line (m)")
    figure.savefig(ROOT / "docs" / "footprint.png", dpi=80)
    return table(["`--mode`", "sea bed midway between sail lines, over that beneath them"], rows)
