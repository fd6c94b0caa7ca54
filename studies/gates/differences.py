"""Memory of the sets of rows that were reported on, so that no two answers single anyone out.

A count over six people and a count over five of them are each harmless, and together describe
the sixth. A set of rows is an integer here, with one bit for each row.
"""

from collections.abc import Iterable, Sequence


class Population:
    """Tells how many people a set of rows is about. A person's rows are adjacent."""

    def __init__(self, first_rows: Sequence[int], k: int) -> None:
        # For each row, the first row of its person.
        self._first_rows = first_rows
        self._k = k
        self.everyone = (1 << len(first_rows)) - 1

    def of(self, numbers: Iterable[int]) -> int:
        bits = bytearray(len(self._first_rows) // 8 + 1)
        for number in numbers:
            bits[number >> 3] |= 1 << (number & 7)
        return int.from_bytes(bits, "little")

    def is_few(self, rows: int) -> bool:
        """Whether `rows` are about somebody, but about fewer than k people."""
        if not rows:
            return False
        for _ in range(self._k - 1):
            rows &= (1 << self._first_rows[rows.bit_length() - 1]) - 1
            if not rows:
                return True
        return False


class Neighbours:
    """Admits a set unless it, or its difference from an admitted one, is about a few people."""

    def __init__(self, population: Population, known: int) -> None:
        self._population = population
        self._admitted = {0, known}

    def admit(self, rows: int) -> bool:
        if rows not in self._admitted:
            if any(self._population.is_few(rows ^ other) for other in self._admitted):
                return False
            if not self._remember(rows):
                return False
            self._admitted.add(rows)
        return True

    def _remember(self, rows: int) -> bool:
        return True


class Ledger(Neighbours):
    """Also follows chains, such as a total less each of the groups that were shown.

    Adding or subtracting figures adds or subtracts their sets, which modulo 2 is XOR. Gaussian
    elimination keeps a reduced basis of all that can be worked out so, and a few rows that no
    answer has told apart can be worked out only if they are a vector of that basis.
    """

    def __init__(self, population: Population, known: int) -> None:
        super().__init__(population, known)
        self._basis = {known.bit_length() - 1: known} if known else {}

    def _remember(self, rows: int) -> bool:
        for pivot, vector in self._basis.items():
            if rows >> pivot & 1:
                rows ^= vector
        if not rows:
            return True
        pivot = rows.bit_length() - 1
        changed = {p: vector ^ rows for p, vector in self._basis.items() if vector >> pivot & 1}
        changed[pivot] = rows
        if any(map(self._population.is_few, changed.values())):
            return False
        self._basis |= changed
        return True
