"""Faults that a user can mend. Each is shown as one line."""


class DeghostError(Exception):
    """Bad data or a failed write. The message gives the cause and the option that mends it."""


class Interrupted(BaseException):
    """A signal asked the program to stop. The argument is its number."""


def one_line(fault: Exception) -> str:
    if isinstance(fault, DeghostError):
        return str(fault)
    if isinstance(fault, MemoryError):
        return "out of memory; give fewer --jobs"
    if isinstance(fault, OSError):
        return ": ".join(str(part) for part in (fault.filename, fault.strerror or fault) if part)
    return f"unexpected {type(fault).__name__}: {fault}; this is a fault in deghost"
