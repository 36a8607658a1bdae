"""How long work tells whoever is watching what it is doing."""


class Progress:
    """Shows nothing. The command line has its own."""

    def stage(self, label: str, total: float | None = None) -> None:
        """Begin the next piece of work, of `total` units if that is known."""

    def reach(self, done: float) -> None:
        """How many of the stage's units are done."""

    def clear(self) -> None:
        """Leave the terminal free for the answer."""


SILENT = Progress()
