"""Man pages from the click definitions: `python -m deghost_cli.cli.manual FOLDER`."""

import inspect
import sys
from pathlib import Path

import click

from deghost_cli import __version__
from deghost_cli.cli.help import sections
from deghost_cli.cli.main import deghost


def pages() -> dict[str, str]:
    """Each page's file name and text."""
    listing = [".SH COMMANDS"]
    for name, command in deghost.commands.items():
        listing += [".TP", f".BR {_roff(f'deghost-{name}')} (1)", _roff(_summary(command))]
    found = {"deghost.1": _page("deghost", deghost, "COMMAND [INPUT [OUTPUT]]", listing)}
    for name, command in deghost.commands.items():
        files = " ".join(
            str(param.name).upper() if param.required else f"[{param.name}]".upper()
            for param in command.params
            if isinstance(param, click.Argument)
        )
        found[f"deghost-{name}.1"] = _page(
            f"deghost {name}", command, files, [".SH SEE ALSO", ".BR deghost (1)"]
        )
    return found


def _page(words: str, command: click.Command, operands: str, ending: list[str]) -> str:
    title = words.replace(" ", "-")
    lines = [
        f'.TH {title.upper()} 1 "" "deghost {__version__}"',
        ".SH NAME",
        _roff(f"{title} - {_summary(command)}"),
        ".SH SYNOPSIS",
        f".B {_roff(words)}",
        f"{operands} [OPTIONS]",
        ".SH DESCRIPTION",
        *_paragraphs(command.help),
    ]
    for heading, options in sections(command.params).items():
        lines += [f".SH {heading.upper()}", *(line for one in options for line in _option(one))]
    if command.epilog:
        lines += [".SH NOTES", *_paragraphs(command.epilog)]
    return "\n".join([*lines, *ending, ""])


def _option(option: click.Option) -> list[str]:
    words = getattr(option.type, "choices", None)
    value = "" if option.is_flag else option.metavar or "|".join(words or ["VALUE"])
    plain = isinstance(option.default, str | int | float) and not option.is_flag
    default = f" Default: {option.default}." * plain
    return [
        ".TP",
        _roff(f"{', '.join(option.opts)} {value}".strip()),
        _roff(f"{option.help}{default}"),
    ]


def _summary(command: click.Command) -> str:
    return (command.help or "").strip().splitlines()[0]


def _paragraphs(text: str | None) -> list[str]:
    lines = []
    for paragraph in inspect.cleandoc(text or "").split("\n\n"):
        body = [_roff(line) for line in paragraph.splitlines() if line != "\b"]
        lines += [".PP", ".nf", *body, ".fi"] if paragraph.startswith("\b") else [".PP", *body]
    return lines


def _roff(text: str) -> str:
    text = text.replace("\\", "\\e").replace("-", "\\-")
    return "\\&" + text if text.startswith((".", "'")) else text


if __name__ == "__main__":
    for file_name, page in pages().items():
        (Path(sys.argv[1]) / file_name).write_text(page)
