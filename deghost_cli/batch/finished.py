"""The mark of a run that has ended, by which --resume knows that nothing is left to do."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path

from deghost_cli import __version__
from deghost_cli.batch.destination import PartialFile, hidden
from deghost_cli.batch.journal import Fingerprint

MARK = "user.deghost.finished"  # an extended attribute of the main output
LISTED = 200  # failed shots, which is what such an attribute has room for


class Finished:
    """`policies` are the options that change an output, though a stopped run may change them."""

    def __init__(self, files: list[PartialFile], fingerprint: Fingerprint, policies: object):
        self.targets = [file.target for file in files]
        self.facts = [fingerprint.settings, fingerprint.inputs, fingerprint.paths, policies]
        # A pipe could only be known again by reading it to its end.
        self.possible = bool(files) and None not in fingerprint.inputs

    def _digest(self) -> str:
        stamps = [[s.st_size, s.st_mtime_ns] for s in map(Path.stat, self.targets)]
        return hashlib.sha256(json.dumps([__version__, self.facts, stamps]).encode()).hexdigest()

    def mark(self, failed: list[int], resumable: bool) -> None:
        """Where the file system has no attributes, a run that is `resumable` leaves a file."""
        if not self.possible or len(failed) > LISTED:
            return
        with suppress(OSError):
            mark = json.dumps([self._digest(), failed]).encode()
            try:
                os.setxattr(self.targets[0], MARK, mark)
            except (OSError, AttributeError):
                if resumable:
                    hidden(str(self.targets[0]), "finished").write_bytes(mark)

    def failed(self) -> list[int] | None:
        """The shots that failed in an earlier run like this one; None if there was no such run."""
        if not self.possible:
            return None
        with suppress(OSError, ValueError, TypeError):
            try:
                mark = os.getxattr(self.targets[0], MARK)
            except (OSError, AttributeError):
                mark = hidden(str(self.targets[0]), "finished").read_bytes()
            digest, failed = json.loads(mark)
            return list(failed) if digest == self._digest() else None
        return None
