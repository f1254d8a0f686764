"""Lines whose every sample is known, and an independent reader of the report's page."""

import json
import re
import string

import numpy as np

from deghost_cli.cli.main import deghost
from tests.support import file_header, records

DT = 0.004
DIGITS = string.ascii_lowercase + string.ascii_uppercase + string.digits + "+-"


def ricker(times, hertz=30.0):
    square = (np.pi * hertz * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


def hyperbolas(events, offsets, samples=200, delay=0.0):
    """Each event is a zero-offset time, a velocity and an amplitude."""
    times = delay + DT * np.arange(samples)
    return sum(size * ricker(times - np.hypot(t0, offsets / v)[:, None]) for t0, v, size in events)


def spread(channels, step=12.5):
    return 100 + step * np.arange(channels)


def shot(number, data, offsets=None, **fields):
    """The boat sails towards negative x, 25 m a shot, with the cable astern."""
    offsets = spread(len(data)) if offsets is None else offsets
    x = 50_000 - 25 * number
    places = {"sx": 100 * x, "gx": 100 * (x + offsets), "offset": offsets, "ns": data.shape[1]}
    return records(data, fldr=number, **places | fields)


def write(path, shots, **fields):
    """`shots` has the samples for each number."""
    samples = next(iter(shots.values())).shape[1]
    body = b"".join(shot(number, data, **fields) for number, data in shots.items())
    path.write_bytes(file_header(samples) + body)


def log_line(number, cause=None, bad=(), **more):
    return json.dumps(
        {
            "shot": number,
            "status": "done",
            "found": {},
            "fit_db": 20.0,
            "verdict": "doubtful" if cause else "sound",
            "doubts": [{"cause": cause, "text": "it is odd", "mend": "look"}] * bool(cause),
            "bad_channels": [
                {"trace": n, "channel": n, "sensor": "p", "fault": "weak"} for n in bad
            ],
        }
        | more
    )


def qc(*words):
    deghost.main(["qc", *map(str, words)], standalone_mode=False)


def reported(*words):
    qc(*words, "--html", "report.html")
    return content_of("report.html")


def content_of(path):
    with open(path, encoding="utf-8") as file:
        content = json.loads(re.search(r'id="data">(.*?)</script>', file.read())[1])
    for section in content["sections"]:
        section["data"] = np.array([unpacked(t, section["count"]) for t in section["samples"]])
        section["times"] = section["delay"] + section["dt"] * np.arange(section["count"])
    content["titles"] = {section["title"]: section for section in content["sections"]}
    content["said"] = " ".join(remark["text"] for remark in content["remarks"])
    return content


def unpacked(text, count):
    values = np.zeros(128, int)
    values[list(DIGITS.encode())] = np.arange(64)
    words = (values[np.frombuffer(text.encode(), "u1")].reshape(-1, 2) @ [64, 1]).reshape(-1, 33)
    scales = np.where(words[:, :1], 2 ** ((words[:, :1] - 2048) / 8), np.nan)
    return (scales * (words[:, 1:] - 2048)).reshape(-1, 32 * -(-count // 32))[:, :count]
