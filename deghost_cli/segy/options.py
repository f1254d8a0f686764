"""What the user says about a file, where its headers are silent or wrong."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    dt: float | None = None
    sample_format: str | None = None  # a name in `samples.NAMED`
    group_interval: float | None = None
    near_offset: float | None = None
    shot_interval: float | None = None
    first_channel: str | None = None  # "near" or "far"
    positions: str | None = None  # "coordinates", "offsets" or "mended"
    units: str | None = None  # "metres", "feet", "arc-seconds" or "degrees"
    gather: str | None = None  # "shot" or "receiver"
    header: tuple[tuple[str, int, str], ...] = ()  # name, first byte, type
    velocity: float = 1500.0  # of the water, by which first arrivals check the positions
    for_image: bool = False  # an image is placed by its coordinates, so none is mended unasked
