"""An item's demand: from its row where stated, else from its comparables and its own weeks so far."""

from dataclasses import dataclass, replace

import numpy as np

from forecasting.estimate import Basis, Estimate
from forecasting.sales_targets import (
    ContagionFit,
    Form,
    Level,
    SeasonSales,
    can_fit,
    expected_level,
    fit_contagion,
    update_level,
)
from policies.demand import Demand, GammaDemand, SampleDemand
from policies.sales_targets import SeasonDemand
from shelfcast.errors import InputError
from shelfcast.planning.sales_targets.history import Evidence
from shelfcast.planning.sales_targets.tables import HISTORY
from shelfcast.planning.sales_targets.terms import Calendar
from shelfcast.planning.seasonal.entries import Entry
from shelfcast.wording import count, units

_USUAL_NOISE_CV, _USUAL_SPREAD = 0.5, 0.3
_WEEKS_FOR_SHAPE = 30
"""Fewer errors than this do not make a distribution."""

Fits = dict[tuple[object, ...], ContagionFit | None]
"""Fits so far, since the items of a category share theirs."""


@dataclass(frozen=True)
class Beliefs:
    demand: SeasonDemand
    opening: SeasonDemand
    """The same before this season's sales were seen."""
    estimates: dict[str, Estimate]
    sold: float
    """Units so far this season."""
    trend: str
    """How sales move with sales so far, as a sentence."""
    notes: list[str]


def believe(entry: Entry, calendar: Calendar, evidence: Evidence, fits: Fits) -> Beliefs:
    stated, notes = entry.stated, list[str]()
    fit = _fit(evidence, stated.get("form"), stated.get("contagion"), fits)
    form: Form = stated.get("form", fit.form if fit else "multiplicative")
    if form == "additive" and stated.get("contagion", fit.contagion.value if fit else 0.0) < 0:
        notes.append("its sales fade, so their noise must too: the multiplicative form is used.")
        form, fit = "multiplicative", _fit(evidence, "multiplicative", stated.get("contagion"), fits)
    if fit is None and "base_demand" not in stated:
        raise InputError(
            f"there is no comparable season to learn from: give it a category or comparables whose launch is in the "
            f"sales or in {HISTORY.name}, or fill in base_demand in {entry.table}"
        )
    alone = all(season.sales.item == entry.sku for season in evidence.seasons)

    def shared(estimate: Estimate) -> Estimate:
        return replace(estimate, basis="pooled") if estimate.basis == "estimated" and not alone else estimate

    contagion = entry.number("contagion", shared(fit.contagion) if fit else Estimate(0.0, "assumed"))
    prior, spread_basis = _prior_level(entry, evidence, fit)
    size = prior.mean if form == "additive" else 1.0
    usual = Estimate(stated.get("noise_cv", _USUAL_NOISE_CV) * size, "supplied" if "noise_cv" in stated else "assumed")
    noise = shared(fit.noise) if fit and "noise_cv" not in stated else usual
    running = _so_far(entry, calendar, evidence, contagion.value, notes)
    level = prior
    if running is not None:
        level = update_level(prior, running, contagion=contagion.value, noise=noise.value, form=form)

    own = level.own_weight >= 0.5 and (running is not None or any(s.sales.item == entry.sku for s in evidence.seasons))
    base = Estimate(level.mean, "estimated" if own else "pooled", level.sd)
    if "base_demand" in stated and level.mean == stated["base_demand"]:
        base = Estimate(level.mean, "supplied")
    estimates = {
        "base_demand": base,
        "base_demand_sd": Estimate(level.sd, "estimated" if running is not None and own else spread_basis),
        "contagion": contagion,
        "noise_sd" if form == "additive" else "noise_cv": noise,
    }
    if fit and fit.measured_contagion != fit.contagion:
        estimates["contagion_measured"] = shared(fit.measured_contagion)
    notes += _cautions(calendar, evidence, fit, estimates)
    shape = _shape(entry, fit, notes)
    demand, opening = (_demand(form, known, contagion.value, noise.value, shape) for known in (level, prior))
    sold = 0.0 if running is None else round(float(running.units.sum()), 6)
    notes += _disagreement(demand, calendar.gone, sold)
    return Beliefs(demand, opening, estimates, sold, _trend(contagion, "contagion_measured" in estimates), notes)


def _fit(evidence: Evidence, form: Form | None, contagion: float | None, fits: Fits) -> ContagionFit | None:
    key = (form, contagion, *((s.sales.item, s.start, s.sales.units.size) for s in evidence.seasons))
    if key not in fits:
        seasons = [season.sales for season in evidence.seasons]
        fits[key] = fit_contagion(seasons, form=form, contagion=contagion) if can_fit(seasons) else None
    return fits[key]


def _prior_level(entry: Entry, evidence: Evidence, fit: ContagionFit | None) -> tuple[Level, Basis]:
    """Base demand before this season's sales, and the basis of its sd."""
    stated = entry.stated
    level = expected_level(fit, evidence.own) if fit else Level(1.0, _USUAL_SPREAD)
    basis: Basis = "pooled" if fit and fit.base_spread.basis == "estimated" else "assumed"
    if "base_demand" in stated:
        # One who states the whole of the paper's model gets the paper's answer.
        whole = "contagion" in stated and "noise_cv" in stated
        level = Level(stated["base_demand"], 0.0 if whole else stated["base_demand"] * level.sd / level.mean)
        basis = "assumed" if whole else basis
    return (replace(level, sd=stated["base_demand_sd"]), "supplied") if "base_demand_sd" in stated else (level, basis)


def _so_far(
    entry: Entry, calendar: Calendar, evidence: Evidence, contagion: float, notes: list[str]
) -> SeasonSales | None:
    """The running season's weeks. A typed total is spread over them as the model expects."""
    running, total = evidence.running, entry.stated.get("units_sold")
    if calendar.gone <= 0:
        if total:
            raise InputError(
                f"its season has not started, yet it has units_sold: clear last season's figures in {entry.table}"
            )
        return None
    if running is not None and running.units.size >= calendar.gone:
        if total is not None and abs(total - running.units.sum()) > 0.5:
            notes.append(f"units_sold is passed over for its weekly sales, which add up to {running.units.sum():,.0f}.")
        return running
    if total is None:
        raise InputError(
            f"its season began {count(calendar.gone, 'week')} ago, and not all its sales since are on record: "
            f"add them to the sales or to {HISTORY.name}, or fill in units_sold in {entry.table}"
        )
    course = (1 + contagion) ** np.arange(calendar.gone)
    return SeasonSales(entry.sku, total * course / course.sum())


def _shape(entry: Entry, fit: ContagionFit | None, notes: list[str]) -> np.ndarray | None:
    if entry.stated.get("noise") != "empirical":
        return None
    if fit is None or fit.errors.size < _WEEKS_FOR_SHAPE:
        notes.append(f"empirical noise takes {_WEEKS_FOR_SHAPE} past weeks, so gamma noise is used.")
        return None
    return fit.errors


def _demand(form: Form, level: Level, contagion: float, noise: float, shape: np.ndarray | None) -> SeasonDemand:
    """Additive noise cannot be negative, so a part of base demand is moved into it as its mean."""
    mean = 1.0 if form == "multiplicative" else min(max(3 * noise, 1e-6), level.mean / 2)
    law: Demand = SampleDemand([mean])
    if noise and shape is None:
        law = GammaDemand(mean, noise)
    elif noise and shape is not None:
        draws = np.maximum(mean + noise * shape, 0.0)
        law = SampleDemand(draws * mean / draws.mean())
    base = level.mean if form == "multiplicative" else level.mean - mean
    return SeasonDemand(base_demand=base, contagion=contagion, noise=law, form=form, base_demand_sd=level.sd)


def _disagreement(demand: SeasonDemand, weeks: int, sold: float) -> list[str]:
    """A supplied base demand with no doubt learns nothing from the season, however far off it proves."""
    if weeks <= 0 or demand.base_demand_sd:
        return []
    mean, sd = (float(part[-1]) for part in demand.outlook(demand.base_demand, 0.0, weeks))
    if abs(sold - mean) <= 3 * sd:
        return []
    return [
        f"it has sold {units(sold)} where its base_demand implies {units(mean)}. To let its own sales correct that "
        "figure, fill in base_demand_sd."
    ]


def _trend(contagion: Estimate, measured: bool) -> str:
    if contagion.value > 0:
        return f"Sales feed on themselves, growing about {contagion.value:.0%} a week"
    if contagion.value < 0:
        return f"Sales do not grow with sales so far: they fade by about {-contagion.value:.0%} a week"
    if measured or contagion.basis == "supplied":
        return "Sales do not grow with sales so far, so a steady pace is planned on"
    return "Nothing shows whether sales grow with sales so far, so a steady pace is assumed"


def _cautions(
    calendar: Calendar, evidence: Evidence, fit: ContagionFit | None, estimates: dict[str, Estimate]
) -> list[str]:
    notes = []
    if guessed := [
        name
        for name in ("contagion", "noise_cv", "noise_sd")
        if fit is None and name in estimates and estimates[name].basis == "assumed"
    ]:
        notes.append(f"with no comparable season, {' and '.join(guessed)} had to be assumed.")
    if fit and estimates["base_demand"].basis != "supplied" and fit.base_spread.basis == "assumed":
        notes.append(f"its demand rests on only {count(len(evidence.seasons), 'season')}: name more comparables.")
    longest = max((season.sales.units.size for season in evidence.seasons), default=0)
    if fit and fit.contagion.basis == "estimated" and fit.contagion.value > 0 and longest < 0.6 * calendar.weeks:
        notes.append(f"growth seen over {count(longest, 'week')} is taken to last all {calendar.weeks}.")
    return notes
