"""The program: its commands, and how it ends."""

import os
import signal
import sys
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from deghost_cli.batch import signals

with signals.loading():
    import click

    from deghost_cli import __version__
    from deghost_cli.api.flags import spelled
    from deghost_cli.cli import COMMANDS, variables
    from deghost_cli.errors import Misuse, one_line
    from deghost_cli.report import printable

    _commands = [import_module(f"deghost_cli.cli.{name}").command for name in COMMANDS]

for _command in _commands:
    _command.context_class = variables.Context


@click.group(
    commands=_commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="deghost")
def deghost() -> None:
    """Deghost, separate, demultiple and image marine shot gathers in SEG-Y.

    Commands read INPUT and write OUTPUT; "-" or no name means a pipe. Start with:

    \b
        deghost info line.sgy
        deghost deghost-kw line.sgy out.sgy --side both

    Exit status: 0 done, 1 bad data or a failed write, 2 wrong usage, 3 done but for some shots
    (see --on-error). Any option can also come from a variable: DEGHOST_JOBS for --jobs.
    """


def main() -> NoReturn:
    signals.install()
    _tune_process()
    # An ordinary exit would wait on the threads of a cluster that may be gone.
    os._exit(_run())


def _run() -> int:
    try:
        try:
            status = deghost.main(prog_name="deghost", standalone_mode=False) or 0
        except SystemExit as stop:  # click ends this way on a closed pipe, and after completion
            status = 128 + signal.SIGPIPE if stop.code else 0
        sys.stdout.flush()
        return int(status)
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except click.exceptions.NoArgsIsHelpError as fault:
        fault.show()
        return 2
    except variables.Overruled as fault:
        for name in fault.variables:
            del os.environ[name]
        return _run()
    except click.UsageError as fault:
        command = fault.ctx.command_path if fault.ctx else "deghost"
        message = fault.format_message().rstrip(".")
        return _fail(f"{message}{variables.blame(fault, message)}; see '{command} --help'", 2)
    except Exception as fault:
        message = spelled(one_line(fault))
        return _fail(message + variables.blame(fault, message), 1 + isinstance(fault, Misuse))


def _fail(message: str, status: int) -> int:
    with suppress(OSError):
        print(f"deghost: error: {printable(message)}", file=sys.stderr, flush=True)
    return status


def _tune_process() -> None:
    """Settings that have to be made before numpy loads."""
    # Workers share the cores. One thread each also keeps the samples the same for any --jobs.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
    if sys.platform == "linux":
        import ctypes

        # Reusing freed arrays' pages, instead of mapping new ones, saves a fifth of the time.
        with suppress(AttributeError, OSError):
            mallopt = ctypes.CDLL(None).mallopt
            trim_threshold, mmap_threshold, arena_max = -1, -3, -8
            mallopt(mmap_threshold, 2**25)
            mallopt(trim_threshold, 2**30)
            # One heap, or each thread that serves a worker would keep freed shots of its own.
            mallopt(arena_max, 1)
