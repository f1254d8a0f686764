"""The command line: one module a command. Nothing heavy is imported until a command runs."""

COMMANDS = (
    "adaptive",
    "deghost_kw",
    "deghost_xw",
    "demultiple",
    "designature",
    "footprint",
    "geometry",
    "info",
    "join",
    "migrate",
    "qc",
    "separate",
    "synth",
    "wavelet",
)
