"""A modelled line as a boat would hand it over: a file a shot, and the navigation apart."""

import os

from deghost_cli.batch.destination import Outputs
from deghost_cli.segy import headers
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.readers import blaming
from deghost_cli.segy.writer import Encoder

RECORDED = ("sequence", "shot", "channel", "code")  # all that a recorder knows of a trace


class Delivery:
    def __init__(self, folder: str, encoder: Encoder, outputs: Outputs):
        with blaming(folder):
            os.makedirs(folder, exist_ok=True)
        self.folder, self.encoder = folder, encoder
        self.navigation = outputs.open(os.path.join(folder, "navigation.csv"))
        self.navigation.write(b"shot,x,y,water depth\n")

    def add(self, traces: Traces) -> None:
        known = {name: headers.column(traces.headers, name) for name in RECORDED}
        bare, number = Traces(headers.blank(len(traces), **known), traces.data), known["shot"][0]
        with Outputs() as outputs:
            outputs.open(os.path.join(self.folder, f"shot-{number}.sgy")).write(
                self.encoder.file_header((len(bare), 0)) + self.encoder.traces(bare)
            )
        fields = "source-x", "source-y", "source-water-depth"
        metres = (f"{headers.column(traces.headers, name)[0] / 100:.2f}" for name in fields)
        self.navigation.write(f"{number},{','.join(metres)}\n".encode())
