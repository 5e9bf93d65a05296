"""When to give up a connection on which nothing comes."""

FIRST_PATIENCE, LONGEST_PATIENCE = 3, 48  # probes


class Redial:
    """A decode that comes between two connections is lost. So only a decoder that is known to answer is dialled
    again, only while no byte comes from it, and ever more seldom if that does not help.
    """

    def __init__(self) -> None:
        self._answers = False
        self._silent_probes = 0
        self._patience = FIRST_PATIENCE

    @property
    def ever_answered(self) -> bool:
        return self._answers

    @property
    def due(self) -> bool:
        return self._answers and self._silent_probes >= self._patience

    def probing(self) -> None:
        self._silent_probes += 1

    def heard(self) -> None:
        self._silent_probes = 0

    def answered(self) -> None:
        self._answers, self._patience = True, FIRST_PATIENCE

    def closed(self) -> None:
        if self.due:
            self._patience = min(2 * self._patience, LONGEST_PATIENCE)
        self._silent_probes = 0
