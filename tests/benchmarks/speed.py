import timeit

from tests.benchmarks.tools import (
    measured,
    processor_seconds,
    pylops_pressure,
    pylops_two_sensors,
    repeated,
    table,
)
from tests.support import samples_in

SYNTH = "synth --shot-count 1 --dt 0.002 --noise 0.002 "


def per_shot(folder, command, cable, shots, cores=1):
    """The seconds that one more shot costs, and the peak megabytes."""
    runs = []
    for count in (cores, cores + shots):
        for part in ("p", "vz"):
            repeated(folder, f"{cable}-{part}.sgy", f"{part}.sgy", count, 3000)
        runs.append(measured(folder, f"{command} p.sgy out.sgy -q --jobs {cores}", cores=cores))
    return (runs[1][0] - runs[0][0]) / shots, runs[1][1]


def beside_pylops(folder):
    for cable, depths in (
        ("flat", ""),
        ("slanted", "--receiver-depth 8 --tail-depth 48"),
        ("raw", "--wave-height 2 --drift 0.5 --swell 0.5 --faulty-channels 6"),
    ):
        measured(
            folder,
            f"{SYNTH} --channels 480 --samples 3000 --water-depth 500 {cable}-p.sgy "
            f"--write-vz {cable}-vz.sgy {depths}",
        )
    p, vz = (samples_in(folder / f"flat-{part}.sgy") for part in ("p", "vz"))
    rows = [
        [f"PyLops `{name}`", "flat", f"{min(timeit.repeat(call, number=1, repeat=2)):.2f}", ""]
        for name, call in (
            ("Deghosting", lambda: pylops_pressure(p, 0.002, 12.5, 15.0)),
            ("WavefieldDecomposition", lambda: pylops_two_sensors(p, vz, 0.002, 12.5)),
        )
    ]
    for command, cable, shots, cores in (
        ("deghost-kw", "flat", 8, 1),
        ("deghost-kw", "flat", 16, 2),
        ("deghost-kw --vz vz.sgy", "flat", 8, 1),
        ("deghost-kw", "raw", 3, 1),
        ("deghost-xw", "slanted", 2, 1),
        ("deghost-xw --vz vz.sgy", "slanted", 3, 1),
        ("adaptive", "flat", 2, 1),
        ("adaptive", "raw", 2, 1),
        ("demultiple --deghost", "slanted", 2, 1),
    ):
        seconds, peak = per_shot(folder, command, cable, shots, cores)
        rows.append([f"`{command}`" + ", two cores" * (cores > 1), cable, f"{seconds:.2f}", peak])
    start = min(measured(folder, "--help")[0] for _ in range(5))
    return (
        table(["program", "cable", "seconds a shot", "peak MB a process"], rows)
        + f"\n\n`deghost --help` takes {start:.2f} s."
    )


def scaling(folder):
    rows = []
    for channels in (240, 2400):
        measured(
            folder,
            f"{SYNTH} --channels {channels} --group-interval 6.25 --samples 1500 p.sgy "
            "--write-vz vz.sgy --receiver-depth 8 --tail-depth 48",
        )
        seconds, peak = measured(folder, "deghost-xw p.sgy out.sgy --vz vz.sgy --jobs 1")
        rows.append([f"`deghost-xw --vz`, one slanted shot of {channels} channels", seconds, peak])
    return table(["run", "seconds", "peak MB a process"], rows)


def moving_line(folder):
    rows = []
    for command, shots, high_cut in (
        ("deghost-kw --side both", 40, 70),
        # A narrow band is quicker, and a shot takes as much room.
        ("deghost-kw --side both", 48, 12),
        ("deghost-kw --side both", 144, 12),
    ):
        size = f"--channels 480 --samples 3000 --water-depth 300 --high-cut {high_cut}"
        measured(folder, f"{SYNTH} {size} --noise {0.002 * (high_cut > 12)} shot.sgy")
        repeated(folder, "shot.sgy", "p.sgy", shots, 3000, 25.0, int("deghost" in command))
        seconds, peak = measured(folder, f"{command} p.sgy out.sgy -q --jobs 1")
        rows.append([f"`{command}`", shots, high_cut, f"{seconds / shots:.2f}", peak])
    return table(["command", "shots", "high cut, Hz", "seconds a shot", "peak MB"], rows)


def whole_flow(folder, shots=48):
    """Each step's output is a file, so that its processor time is its own."""
    raw = "--wave-height 2 --drift 0.5 --swell 0.5 --faulty-channels 6"
    measured(folder, f"{SYNTH} --channels 480 --samples 3000 --water-depth 300 {raw} shot.sgy")
    repeated(folder, "shot.sgy", "raw.sgy", shots, 3000, 25.0)
    p = samples_in(folder / "shot.sgy")
    pylops = timeit.timeit(lambda: pylops_pressure(p, 0.002, 12.5, 15.0), number=1)
    rows = []
    for command, files in (
        ("adaptive --side both", "raw.sgy up.sgy"),
        ("demultiple --multiples all", "up.sgy primaries.sgy"),
        ("designature", "primaries.sgy out.sgy"),
        ("demultiple", "up.sgy out.sgy"),
    ):
        started = processor_seconds()
        _, peak = measured(folder, f"{command} {files} -q --jobs 1")
        rows.append([f"`{command}`", (processor_seconds() - started) / shots, peak])
    total = sum(row[1] for row in rows[:3])
    rows[3][0] += ", in place of the second"
    rows.insert(3, [f"all three, which is {total / pylops:.1f} calls of PyLops", total, ""])
    return table(["step", "processor seconds a shot", "peak MB"], rows)


def whole_spread(folder):
    measured(
        folder,
        "synth p.sgy --shot-count 1 --cables 12 --channels 480 --samples 1000 "
        "--high-cut 45 --water-depth 100 --receiver-depth 8 --tail-depth 50",
    )
    seconds, peak = measured(folder, "demultiple p.sgy out.sgy --deghost --jobs 1")
    return f"One shot takes {seconds:.0f} s on one core, and {peak} MB."
