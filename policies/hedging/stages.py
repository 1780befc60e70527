"""Cutting the weeks ahead into stages, each with one delivery."""

from collections.abc import Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Span:
    """From week `start` up to but not including week `stop`, counted from the planning date."""

    start: int
    stop: int
    place: str
    """The row that it comes from."""


@dataclass(frozen=True)
class Stage:
    """Weeks from `start` up to but not including `stop`, counted from the planning date."""

    start: int
    stop: int
    promotion: Span | None = None
    """The promotion that its contracts are for. A stage without one is bought the ordinary way."""


def lay_out(promotions: Sequence[Span], arrival: int, next_arrival: int, before: int, after: int) -> list[Stage]:
    """Stages that leave no week out, from the first that the policy buys for to the last; none if all is over.

    An order placed now serves week `arrival`, and the next run's serves `next_arrival`. If a promotion is near or only
    just over, the first stage starts now and is the one that this run must order for.
    """
    live = [promotion for promotion in promotions if promotion.stop + after > 0]
    # Weeks that no order can reach go back to replenishment, which must know that they will use up the stock.
    if not live or live[-1].stop + after <= arrival:
        return []
    coming = [promotion for promotion in live if promotion.start >= arrival]
    stages = []
    for promotion, following in zip(coming, [*coming[1:], None], strict=False):
        stop = promotion.stop + after
        if following and following.start <= stop + 1:
            stop = following.start
        stages.append(Stage(promotion.start, stop, promotion))
        if following and stop < following.start:
            stages.append(Stage(stop, following.start))

    if coming and coming[0].start < next_arrival:
        return [replace(stages[0], start=0), *stages[1:]]
    if live[0].start > arrival + before:
        return stages
    until = coming[0].start if coming else live[-1].stop + after
    rest = [Stage(next_arrival, until)] if next_arrival < until else []
    return [Stage(0, min(next_arrival, until)), *rest, *stages]


def signed_at(stages: Sequence[Stage], due: int, notice: int | None, arrival: int) -> int | None:
    """The last stage whose price is known when a contract for stage `due` must be signed; None if that is past.

    Stages count from 1, and 0 is now. A promotion's price is known `arrival` weeks before it, when its stock is called
    off. With no stated notice, the contract is signed just before that.
    """
    stage = stages[due - 1]
    delivery = stage.promotion.start if stage.promotion else max(stage.start, arrival)
    deadline = max(delivery - arrival - 1, 0) if notice is None else delivery - notice
    if deadline < 0:
        return None
    known = [
        number
        for number, earlier in enumerate(stages[:due], 1)
        if earlier.promotion and 0 < earlier.start - arrival <= deadline
    ]
    return max(known, default=0)
