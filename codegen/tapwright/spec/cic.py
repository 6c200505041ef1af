"""The kind `cic`: its `[filter]` table, and what it leaves out of the others."""

from typing import Any

from tapwright.base.errors import InputError
from tapwright.base.limits import MAX_CIC_GROWTH
from tapwright.model.design import CicDesign
from tapwright.model.rate import Rate
from tapwright.model.spec import CicSpec
from tapwright.spec.bands import normalized_bands
from tapwright.spec.values import refuse


def cic_spec(keys: dict[str, Any], sample_rate: float | None, rate: Rate) -> CicSpec:
    design_rate = sample_rate and sample_rate * rate.up
    spec = CicSpec(
        stages=keys["stages"],
        differential_delay=keys.get("differential_delay", 1),
        passbands=normalized_bands(keys, design_rate)[0],
    )
    check_cic(CicDesign(**vars(spec), rate=rate), design_rate)
    return spec


def check_cic(design: CicDesign, design_rate: float | None) -> None:
    """A manifest is held to this too."""
    rate, boxcars = design.rate, design.boxcars
    if not rate.changes:
        raise InputError(
            "rate: a CIC filter changes the rate; add [rate] with up or down. At one rate, use "
            'kind = "fir" with method = "moving-average"'
        )
    if rate.up > 1 and rate.down > 1:
        raise InputError(
            "rate: a CIC filter goes up or down, and not both; chain two, or use a FIR"
        )
    if design.growth > MAX_CIC_GROWTH:
        raise InputError(
            f"filter.stages: the sum would grow by {design.growth} bits, and the limit is "
            f"{MAX_CIC_GROWTH}; use fewer, or chain two filters of smaller factors"
        )
    nyquist, null = 0.5 / boxcars.factor, 1 / boxcars.width
    for low, high in design.passbands:
        if not 0 <= low < high <= nyquist * (1 + 1e-9) or high >= null * (1 - 1e-9):
            limit = "the first null" if null <= nyquist else "half the slow rate"
            raise InputError(
                f"filter.passbands: they must end below {limit}, which is "
                f"{min(nyquist, null) * (design_rate or 1):.10g} "
                f"{'Hz' if design_rate else 'cycles per sample of the fast rate'}"
            )


def check_cic_tables(keys: dict[str, Any]) -> None:
    """`keys` has all of a spec's tables."""
    exact = "a CIC filter has no coefficients, and its sum is exact"
    refuse(keys.get("fixed", {}), ["coefficients", "optimize"], "fixed", exact)
    require = keys.get("require", {})
    refuse(require, ["fit_error_db"], "require", exact)
    if not keys["filter"].get("passbands") and (on_bands := require.keys() - {"snr_db"}):
        raise InputError(
            f"require.{min(on_bands)}: it needs the band of the signal; add filter.passbands. A "
            "CIC filter's stopbands are all that folds onto those"
        )
