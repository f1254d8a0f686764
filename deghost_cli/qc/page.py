"""The report as one HTML file, put together from the files in assets/."""

import base64
import hashlib
import json
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

SCRIPTS = ("samples", "signal", "plot", "image", "analysis", "viewer", "tracks", "summary", "main")


def html(content: dict[str, Any]) -> bytes:
    """Users' text is only ever in the JSON, which the scripts put on the page as text."""
    script = '"use strict";\n' + "\n".join(_asset(f"{name}.js") for name in SCRIPTS)
    style = _asset("report.css")
    policy = f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}"
    page = Template(_asset("report.html"))
    return page.substitute(
        policy=policy, style=style, script=script, data=as_json(content)
    ).encode()


def as_json(content: dict[str, Any]) -> str:
    """ASCII with no "<", so that nothing in it can end the element that holds it."""
    text = json.dumps(content, separators=(",", ":"), allow_nan=False, default=_plain)
    return text.replace("<", "\\u003c")


def _plain(values: Any) -> Any:
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def _asset(name: str) -> str:
    return (files("deghost_cli.qc") / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
