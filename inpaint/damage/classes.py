"""Tell a map of class codes from a measurement that happens to take few values."""

import numpy as np

MOST_IF_UNDECLARED = 64


class Census:
    """The distinct observed values, and how often each lies beside each, gathered strip by strip.

    `codes` turns None once there are more than `most`.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self.codes: np.ndarray | None = np.empty(0)
        self._beside = np.zeros((0, 0), np.int64)

    def add(self, data: np.ndarray, observed: np.ndarray) -> None:
        if self.codes is None:
            return
        values = data[observed]
        few = len(np.unique(values[:: len(values) // 4096 + 1])) <= self._most  # Spares most scenes the full sort.
        codes = np.union1d(self.codes.astype(data.dtype), values) if few else None
        if codes is None or len(codes) > self._most:
            self.codes = None
            return
        count, old = len(codes), np.searchsorted(codes, self.codes)
        beside = np.zeros((count, count), np.int64)
        beside[np.ix_(old, old)] = self._beside
        ranks = np.searchsorted(codes, data)
        for first, second in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
            pairs = (ranks[first] * count + ranks[second])[observed[first] & observed[second]]
            beside += np.bincount(pairs, minlength=count * count).reshape(count, count)
        self.codes, self._beside = codes, beside

    @property
    def looks_like_classes(self) -> bool:
        """Classes are a few whole numbers that lie in patches, and any may border any. A measurement moves by steps."""
        codes, total = self.codes, self._beside.sum()
        if codes is None or not 2 <= len(codes) <= MOST_IF_UNDECLARED or (codes % 1).any() or total < 100:
            return False
        beside, by_chance, steps = self._shares()
        borders, chance_borders = beside[steps > 0].sum(), by_chance[steps > 0].sum()
        if not borders:
            return bool(chance_borders)
        roughness = borders / chance_borders
        if roughness > 0.8:
            return False
        if roughness < 0.3 and (len(codes) <= 4 or (len(codes) <= 12 and np.diff(codes.astype(float)).min() >= 5)):
            return True
        leaps = beside[steps > 1].sum() / borders
        return bool(leaps > 0.15 and self._disorder() > (0.4 if roughness < 0.3 else 0.85))

    @property
    def looks_like_a_scale(self) -> bool:
        """Whether there are many codes, and neighbours have codes that are close."""
        return self.codes is not None and len(self.codes) > 32 and self._disorder() < 0.4

    def _shares(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each pair of codes: its share of all neighbours, the share by chance, and how many codes apart it is."""
        beside = (self._beside + self._beside.T) / (2 * self._beside.sum() or 1)
        ranks = np.arange(len(beside))
        return beside, np.outer(beside.sum(axis=0), beside.sum(axis=0)), abs(np.subtract.outer(ranks, ranks))

    def _disorder(self) -> float:
        """The mean step across a border, over what it would be by chance."""
        beside, by_chance, steps = self._shares()
        if not beside[steps > 0].any():
            return 1.0
        real, chance = (np.average(steps[steps > 0], weights=shares[steps > 0]) for shares in (beside, by_chance))
        return float(real / chance)
