"""What the user says about a file, where its headers are silent or wrong."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    dt: float | None = None
    sample_format: str | None = None  # "ibm" or "ieee"
    group_interval: float | None = None
    near_offset: float | None = None
    shot_interval: float | None = None
    positions: str | None = None  # "coordinates" or "offsets"
    units: str | None = None  # "metres", "feet", "arc-seconds" or "degrees"
    gather: str | None = None  # "shot" or "receiver"
    header: tuple[tuple[str, int, str], ...] = ()  # name, first byte, type
