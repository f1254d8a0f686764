"""The core names a setting as `low_cut`. Users are told of its flag, --low-cut."""

import re

# Only these are respelled, so that a user's own text between back quotes stays as it is.
SETTINGS = frozenset(
    "aperture average band bathymetry cables calibrate deghost down dt dz field group_interval "  # noqa: SIM905
    "guns header low_cut max_depth max_frequency method min_frequency mode near_offset "
    "output_depth output_geometry output_spacing pn receiver_depth reflectivity search "
    "shot_interval shots side source_depth source_type velocity velocity_model vz water_depth "
    "wavelet multiples neighbours orders removed subtract direct_wave".split()
)


def spelled(text: str) -> str:
    """A message with a flag in place of each setting that it names."""

    def flag(match: re.Match[str]) -> str:
        return "--" + match[1].replace("_", "-") if match[1] in SETTINGS else match[0]

    return re.sub(r"`(\w+)`", flag, text)
