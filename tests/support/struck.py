"""The real command line, sending itself a signal at a chosen point of a chosen write.

Usage: struck.py SIGNAL WRITE before|after ARGUMENT... Writes count from 1; before and after mean its commit.
With NEXT_FORMAT set, that script is a further migration.
"""

import os
import signal
import sys
from pathlib import Path

from halfwidth.cli.main import main
from halfwidth.warehouse import connection, migrations

name, write, moment = sys.argv[1:4]
del sys.argv[1:4]
commits = 0


class Watched:
    def __init__(self, real):
        self._real = real

    def __getattr__(self, attribute):
        return getattr(self._real, attribute)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._real.close()

    def commit(self):
        global commits
        commits += 1
        self._strike("before")
        self._real.commit()
        self._strike("after")

    def _strike(self, now):
        if (commits, now) == (int(write), moment):
            signal.raise_signal(getattr(signal, name))


open_when_free = connection.open_when_free
connection.open_when_free = lambda *arguments, **options: Watched(open_when_free(*arguments, **options))
if "NEXT_FORMAT" in os.environ:
    migrations.SCRIPTS.append(Path(os.environ["NEXT_FORMAT"]))
main()
