"""The two weight updates in Python integers. docs/adaptive.md derives them."""

from operator import mul

from tapwright.model.fixed import FixedAdaptive


def scale(value: int, bits: int) -> int:
    """value * 2**bits, floored."""
    return value << bits if bits >= 0 else value >> -bits


def truncate(value: int, shift: int) -> int:
    """value / 2**shift, toward zero."""
    return value >> shift if value >= 0 else -(-value >> shift)


def _nearest(value: int, shift: int) -> int:
    return (value + (1 << shift >> 1)) >> shift


def _saturate(value: int, bits: int) -> int:
    limit = 1 << (bits - 1)
    return -limit if value < -limit else limit - 1 if value >= limit else value


class Nlms:
    """A step against the gradient of the squared error, divided by the regressors' energy."""

    def __init__(self, fixed: FixedAdaptive) -> None:
        self.weights = [0] * fixed.weight_count
        self._accumulators = [0] * fixed.weight_count
        self._fixed = fixed
        self._random = fixed.DITHER_SEED

    @property
    def state(self) -> dict[str, int]:
        """What has been learned, to the last bit, by name."""
        return {f"the accumulator of weight {i}": w for i, w in enumerate(self._accumulators)}

    def step(self, u: list[int], d: int, total: int) -> int:
        """Learn from a sample whose weighted sum was `total`, and give the sum that makes y."""
        self._stir()
        self._descend(u, d, total, energy=0)
        return total

    def _stir(self) -> None:
        first, second, third = self._fixed.DITHER_SHIFTS
        self._random ^= self._random << first & 0xFFFFFFFF
        self._random ^= self._random >> second
        self._random ^= self._random << third & 0xFFFFFFFF

    def _descend(self, u: list[int], d: int, total: int, energy: int) -> None:
        fixed = self._fixed
        estimate = _nearest(total, fixed.estimate_shift)
        excess = _saturate(estimate - d, fixed.signal_bits)
        stepped = truncate(excess * fixed.step_code, fixed.step_shift)
        energy += sum(map(mul, u, u)) >> fixed.energy_shift
        gain, shift, dither = self._divide(stepped, energy, fixed.weight_bias)
        bits = fixed.accumulator.bits
        self._accumulators = [
            _saturate(weight + ((dither - gain * regressor) >> shift), bits)
            for weight, regressor in zip(self._accumulators, u, strict=True)
        ]
        self.weights = [weight >> fixed.fine_bits for weight in self._accumulators]

    def _divide(self, value: int, energy: int, bias: int) -> tuple[int, int, int]:
        """value / (energy + floor), never too large, as a gain and the shift to follow its product.

        The third result is random and below 2**shift. Added first, it makes the shift unbiased.
        """
        fixed, bits = self._fixed, self._fixed.RECIPROCAL_BITS
        energy += fixed.energy_floor
        length = energy.bit_length()
        reciprocal = (1 << (2 * bits - 1)) // ((energy << bits >> length) + 1)
        shift = min(max(length + bias - fixed.gain_shift, 0), fixed.LONGEST_SHIFT)
        gain = _saturate(truncate(value * reciprocal, length + bias - shift), fixed.GAIN_BITS)
        return gain, shift, (self._random << 32 | self._random) & ((1 << shift) - 1)


class Rls(Nlms):
    """QR-RLS without square roots: modified Gram-Schmidt with error feedback.

    Row i takes what is left of regressor i, its pivot, out of every later regressor and out of d.
    `couplings[i][j]` is how much of it column j holds, and the last column is d.
    """

    def __init__(self, fixed: FixedAdaptive) -> None:
        super().__init__(fixed)
        count = fixed.weight_count
        self.energies = [0] * count
        self.couplings = [[0] * (count + 1) for _ in range(count)]
        self._solved = True

    @property
    def state(self) -> dict[str, int]:
        state = super().state
        for i, (energy, row) in enumerate(zip(self.energies, self.couplings, strict=True)):
            state[f"energy {i}"] = energy
            state |= {f"coupling {i}, {j}": row[j] for j in range(i + 1, len(row))}
        return state

    def step(self, u: list[int], d: int, total: int) -> int:
        self._stir()
        residual = self._orthogonalize([*u, d])
        estimate = total
        if self._fixed.residual_output and not self._solved:
            # What the least-squares weights would have given, had they fitted.
            estimate = d - residual << self._fixed.estimate_shift
        if solution := self._back_substitute():
            self.weights = self._accumulators = solution
        else:
            # Clipping the solution would spoil it. Descent finds the best weights that fit.
            self._descend(u, d, total, self.energies[0])
        self._solved = solution is not None
        return estimate

    def _orthogonalize(self, rest: list[int]) -> int:
        """Update the decomposition, and give what it left of d."""
        fixed, frac = self._fixed, self._fixed.COUPLING.frac
        conversion = 1 << frac  # turns an error from before the update into one from after it
        for i, row in enumerate(self.couplings):
            pivot = rest[i]
            converted = truncate(conversion * pivot, frac)
            forgotten = (self.energies[i] >> fixed.rate_frac) * fixed.rate_code
            self.energies[i] += (converted * pivot >> fixed.energy_shift) - forgotten
            gain, shift, dither = self._divide(converted, self.energies[i], fixed.coupling_bias)
            conversion -= gain * converted >> shift
            for j in range(i + 1, len(rest)):
                rest[j] = _saturate(rest[j] + _nearest(-row[j] * pivot, frac), fixed.signal_bits)
                change = (gain * rest[j] + dither) >> shift
                row[j] = _saturate(row[j] + change, fixed.COUPLING.bits)
        return rest[-1]

    def _back_substitute(self) -> list[int] | None:
        """The least-squares weights, or None if one of them does not fit its format."""
        fixed = self._fixed
        later: list[int] = []
        for row in reversed(self.couplings):
            total = row[-1] << fixed.estimate_shift
            total -= sum(map(mul, row[-1 - len(later) : -1], later))
            weight = _nearest(total, fixed.COUPLING.frac)
            if weight != _saturate(weight, fixed.working.bits):
                return None
            later.insert(0, weight)
        return later
