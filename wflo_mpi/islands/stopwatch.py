"""Where a rank's time goes."""

import time

PARTS = ("compute", "communication", "waiting", "io")


class Stopwatch:
    def __init__(self) -> None:
        self.start(dict.fromkeys(PARTS, 0.0))

    def start(self, earlier: dict[str, float]) -> None:
        self.parts = dict(earlier)
        self._last = time.perf_counter()
        self._zero = self._last - sum(earlier.values())

    def lap(self, part: str) -> float:
        """Charge the time since the last lap to a part, and give the total."""
        now = time.perf_counter()
        self.parts[part] += now - self._last
        self._last = now
        return now - self._zero

    @property
    def total(self) -> float:
        """At the last lap."""
        return self._last - self._zero
