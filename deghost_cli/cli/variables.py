"""Options that come from DEGHOST_* variables: they yield to the command line, and take blame."""

import re
from typing import Any, NoReturn

import click
from click.core import ParameterSource

# These change no result, so they are blamed only for a fault that mentions them.
HARMLESS = {"jobs", "scheduler", "resume", "log_json", "on_error", "verbose", "quiet"}


class Overruled(click.UsageError):
    """Variables contradict the command line, which is to be read again without them."""

    def __init__(self, message: str, variables: list[str]):
        super().__init__(message)
        self.variables = variables


class Context(click.Context):
    """Remembers the command that is being run, for a fault that has left its context."""

    latest: click.Context | None = None

    def __init__(self, *arguments: Any, **details: Any):
        super().__init__(*arguments, **details)
        Context.latest = self


def clash(message: str, *names: str) -> NoReturn:
    """The options of these names do not go together. Call it before any input is read."""
    context = click.get_current_context()
    variables = [str(param.envvar) for param in _from_variables(context) if param.name in names]
    if variables and ParameterSource.COMMANDLINE in map(context.get_parameter_source, names):
        raise Overruled(message, variables)
    raise click.UsageError(message)


def blame(fault: Exception, message: str) -> str:
    """Words to follow a fault's message, on the variables that it may come from."""
    if (context := Context.latest) is None:
        return ""
    params = _from_variables(context)
    if isinstance(fault, click.BadParameter) and fault.param:
        params = [param for param in params if param is fault.param]
    elif isinstance(fault, click.NoSuchOption | click.BadOptionUsage):
        params = []
    else:
        named = [param for param in params if _mentioned(param, context, message)]
        params = named or [param for param in params if param.name not in HARMLESS]
    origins = ", ".join(f"{param.opts[0]} is from {param.envvar}" for param in params)
    return f" ({origins})" if origins else ""


def _from_variables(context: click.Context) -> list[click.Parameter]:
    return [
        param
        for param in context.command.params
        if context.get_parameter_source(str(param.name)) is ParameterSource.ENVIRONMENT
    ]


def _mentioned(param: click.Parameter, context: click.Context, message: str) -> bool:
    words, value = [param.opts[0]], context.params.get(str(param.name))
    if isinstance(value, str) and not isinstance(param.type, click.Choice):
        words.append(value)  # a file's name, or an address
    return any(re.search(rf"(?<![\w-]){re.escape(word)}(?![\w-])", message) for word in words)
