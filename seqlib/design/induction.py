"""The solver: the rule of least ASN under bounds on its error rates, by Lagrange's method.

Each σ has a weight on its ASN, and a price for each of its two errors. Backward induction gives the
rule that pays least, and a pass forward gives that rule's error rates, free of simulation noise.
The prices are moved until the rates meet their targets. At any prices, the least payment less the
priced targets is a lower bound on the ASN of every rule that meets them (weak duality).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ..core import Values
from ..simulation.workers import stop_if_abandoned
from .state_grid import Layer, Model, layers_and_steps

# The search ends once the rule is within this share of the bound.
CLOSE = 0.002


class Choices(NamedTuple):
    """The best choices at a look, by row or band and stage: boundaries in u, and looks to skip.

    `costs` are those of rejecting and accepting; `risk` is the whole payment, were this look first.
    """

    lower: Values
    upper: Values
    skipped: Values
    costs: tuple[Values, Values]
    risk: float


@dataclass(frozen=True)
class Solution:
    """`prices` and `rates` have a row each for α and β, and a column for each σ."""

    prices: Values
    choices: dict[int, Choices]
    first: int
    rates: Values
    bound: float


class Solver:
    """With `stages`, a rule takes at most so many of the `looks`, as it chooses; otherwise all.

    `charged` is what a stop at each look costs, if not its size. Given `levels`, a rule rejects
    only what the t-test at the first would (at its first look, at the second), and accepts early
    only what that would not; without `futility`, nothing.
    With `edges`, all the rows between two of these values of log s act alike.
    """

    def __init__(
        self,
        model: Model,
        looks: list[int],
        stages: int | None = None,
        charged: Values = None,
        levels: tuple[float, float] = (0, 0),
        futility: bool = True,
        edges: Values = None,
    ) -> None:
        self.model, self.looks, self.stages = model, looks, stages
        (self.level, self.first_level), self.futility = levels, futility
        self.layers, self._steps = layers_and_steps(model, looks)
        self.at = {layer.n: layer for layer in self.layers if layer.n in looks}
        self.charged = np.array([self.at[n].total for n in looks]) if charged is None else charged
        self._bands = {n: layer.bands(edges) for n, layer in self.at.items()}
        start = self.layers[0]
        self._masses = start.densities[0] @ start.reference.ravel() if model.open_ends else 1.0
        # How many looks ahead a stage may end. With many stages, none needs to be very long.
        self._reach = 1 if stages is None else math.ceil(3 * len(looks) / max(stages - 1, 1))

    def first_prices(self, weights: Values, targets: Values) -> Values:
        """An ASN grows about like log(1/error), which gives the order of each price."""
        sigmas = np.clip(self.model.sigmas, *self.model.sized_for)
        per_information = self.layers[-1].total / self.layers[-1].information
        sizes = (special.ndtri(targets).sum(axis=0) * sigmas) ** 2 * per_information + 2
        return weights * sizes * 0.35 / targets / -np.log(targets)

    def settle(
        self, weights: Values, targets: Values, rounds: int, prices: Values = None, first: int = 0
    ) -> Solution:
        """The best rule met in so many rounds. With `stages`, a `first` look of 0 is searched."""
        least = 1e-3 * self.charged[0] * weights.clip(1e-4 * weights.max())
        if self.level:  # at less than this, no rejection is worth putting off for a stage
            least = least + np.outer([0.2, 0], weights * (self.charged[1] - self.charged[0]))
        prices = np.maximum(
            self.first_prices(weights, targets) if prices is None else prices, least
        )
        gain, move, before = np.ones(prices.shape), 0.0, 0.0
        bound, aim, best = 0.0, 0.0, np.inf
        for _ in range(rounds):
            stop_if_abandoned()
            choices = self._backward(weights, prices)
            firsts = self.looks if self.stages else self.looks[:1]
            # Of nearly equal first looks, the later leaves less to the tables' interpolation.
            cheapest = min(firsts, key=lambda n: choices[n].risk * n**-0.002)
            bound = max(bound, min(choices[n].risk for n in firsts) - (prices * targets).sum())
            aim = max(aim, choices[first or cheapest].risk - (prices * targets).sum())
            rates, overlaps = self._forward(choices, first or cheapest)
            excess = np.log(np.maximum(rates / targets, 0.1))
            # The rule's ASN, and what it would cost to bring its worst rates down to their targets.
            cost = choices[first or cheapest].risk - (prices * rates).sum()
            cost += (prices * targets).sum(axis=1) @ np.maximum(excess.max(axis=1), -0.01)
            worst = max(excess.max(), 0)
            cost *= math.exp(worst * (0.2 + 2 * worst))  # a large miss is never the best
            if cost < best:
                best, found = cost, (prices, choices, first or cheapest, rates)
            if cost < (1 + CLOSE) * aim and worst < 0.004:
                break
            # A rate that overshoots is sensitive to its price; one that lags is not.
            gain *= np.select([excess * before > 0, excess * before < 0], [1.2, 0.5], 1)
            gain, before = gain.clip(0.05, 3), excess
            step = np.log(_repriced(prices, gain * excess / 1.2, overlaps, least) / prices)
            move = step + 0.3 * move * (step * move > 0)
            # Rounded, so that another processor's last digit cannot grow from round to round.
            prices = np.exp(np.log(np.maximum(prices * np.exp(move), least)).round(4))
        return Solution(*found, bound)

    def _backward(self, weights: Values, prices: Values) -> dict[int, Choices]:
        """`ahead` is the cost of going on, by row, next look, stage and column."""
        found = {}
        ahead: Values = None
        tables = np.array([prices, [weights / 2] * 2]) / self._masses
        for index, layer in reversed(list(enumerate(self.layers))):
            if index < len(self._steps):
                ahead = np.maximum(self._steps[index].back(ahead), 0)
            if layer.n not in self.at:
                continue
            null, other = (
                (each.T @ table.T).T.reshape(2, *layer.reference.shape)
                for each, table in zip(layer.densities, tables.swapaxes(0, 1), strict=True)
            )
            reject, accept, each = null[0], other[0], null[1] + other[1]
            place = self.looks.index(layer.n)
            go_on, skipped = np.full((len(reject), self.stages or 1, len(layer.u)), 1e200), None
            if more := (self.charged[place + 1 :][: self._reach] - self.charged[place]).tolist():
                options = ahead + np.array(more)[:, None, None] * each[:, None, None]
                go_on[:, : ahead.shape[2]] = options.min(axis=1)
                skipped = options.argmin(axis=1).astype(np.int8) if self.stages else None
            lower, upper, value = self._decide(layer, reject[:, None], accept[:, None], go_on)
            risk = (layer.reference * value[:, 0]).sum() + weights.sum() * self.charged[place]
            found[layer.n] = Choices(lower, upper, skipped, (reject, accept), float(risk))
            value = value[:, None, 1:] if self.stages else value[:, None]
            ahead = np.concatenate([value, ahead[:, : self._reach - 1]], axis=1) if more else value
        return found

    def _decide(
        self, layer: Layer, reject: Values, accept: Values, go_on: Values
    ) -> tuple[Values, Values, Values]:
        """The two boundaries, and the cost of the best choice."""
        unless_accepting = np.minimum(reject, go_on)
        value = np.minimum(accept, unless_accepting)
        reject, accept, go_on = (_pooled(self._bands[layer.n], c) for c in (reject, accept, go_on))
        lower = -_threshold(layer, accept, np.minimum(reject, go_on), -1)
        upper = _threshold(layer, reject, np.minimum(accept, go_on), 1)
        if self.level and layer.n < self.looks[-1]:
            most = layer.u_of(self.level) if self.futility else -np.inf
            value += _share_above(layer, most) * (unless_accepting - value)
            # Where the Bayes rule would accept beyond that, it must choose between the other two.
            upper = np.where(lower > most, _threshold(layer, reject, go_on, 1), upper)
            lower = np.minimum(lower, most)
        if self.level:
            laxest = self.first_level if layer.n == self.looks[0] else 0.95 * self.level
            upper = np.maximum(upper, layer.u_of(laxest))
            if layer.n == self.looks[0] and len(upper) > 1:
                # It is the ordinary test at the least σ, and below any σ at which it is that.
                is_ordinary = (upper <= layer.u_of(laxest)) & (lower >= layer.u_of(self.level))
                upper[: np.flatnonzero(is_ordinary).max(initial=0) + 1] = layer.u_of(laxest)
            lower = upper if layer.n == self.looks[-1] else lower
        return np.minimum(lower, upper), upper, value

    def _forward(self, choices: dict[int, Choices], first: int) -> tuple[Values, Values]:
        """α and β at each σ; and [i, j, k], how much σ_k's price counts where σ_j errs."""
        count = len(self.model.sigmas)
        rates, overlaps = np.zeros((2, count)), np.zeros((2, count, count))
        pending: Values = None
        for index, layer in enumerate(self.layers):
            if layer.n >= first and layer.n in self.at:
                lower, upper, skipped, costs, _ = choices[layer.n]
                mass = np.zeros((len(layer.rows), lower.shape[1], len(layer.u)))
                if layer.n == first:
                    mass[:, 0] = layer.reference
                else:  # a run that comes from one stage is in the next
                    mass[:, -pending.shape[2] :] = pending[:, 0]
                bands = self._bands[layer.n]
                rejected, going = (
                    mass * _pooled(bands if bands is None else bands.T, _share_above(layer, each))
                    for each in (upper, lower)
                )
                going -= rejected
                for i, stopped in enumerate([rejected, mass - rejected - going]):
                    density, errs = layer.densities[i].toarray(), stopped.sum(axis=1).ravel()
                    rates[i] += density @ errs
                    overlaps[i] += (
                        density * (errs.clip(0) / (costs[i].ravel() + 1e-200)) @ density.T
                    )
                if index == len(self._steps):
                    break
                if skipped is None:
                    pending = going[:, None]
                else:
                    later = np.arange(
                        min(self._reach, len(self.looks) - self.looks.index(layer.n) - 1)
                    )
                    sent = (skipped[:, None] == later[:, None, None]) * going[:, None, :-1]
                    if layer.n > first:
                        sent[:, : pending.shape[1] - 1] += pending[:, 1:]
                    pending = sent
            if layer.n >= first:
                pending = self._steps[index].forth(pending)
        return rates / self._masses, overlaps / self._masses / (abs(rates[..., None]) + 1e-200)


def _repriced(prices: Values, excess: Values, overlaps: Values, least: Values) -> Values:
    """The prices that would remove the excess, if each rate fell as the price that it feels rose.

    Neighbouring σ give nearly the same data, so a price counts for little beside a larger one.
    """
    new, felt_before = prices, np.einsum("ijk,ik->ij", overlaps, prices) + 1e-9
    for _ in range(14):
        felt = np.einsum("ijk,ik->ij", overlaps, new) + 1e-9
        left = np.clip(excess - np.log(felt / felt_before), -1, 1)
        nearby = np.minimum(0.5 * felt / (overlaps.sum(axis=2) + 1e-200), prices.max())
        new = new + 0.7 * left * np.maximum(new, nearby * (left > 0))
        new = np.maximum(new, np.maximum(least, prices / 4))
    return new


def _threshold(layer: Layer, stop: Values, otherwise: Values, sign: int) -> Values:
    """The u, times `sign`, beyond which it pays best to stop everywhere.

    One threshold makes the rule monotone in the mean, which the Bayes rule need not be.
    """
    stop, otherwise, count = stop[..., ::sign], otherwise[..., ::sign], len(layer.u)
    loss = ((stop - otherwise) * layer.null_chances[::sign])[..., ::-1].cumsum(axis=-1)
    first = np.where(loss.min(axis=-1) < 0, count - 1 - loss.argmin(axis=-1), count)
    ratio = np.log((stop + 1e-200) / (np.minimum(otherwise, 1e100) + 1e-200))
    sides = np.take_along_axis(ratio, np.clip(first[..., None] + [-1, 0], 0, count - 1), -1)
    share = np.clip(sides[..., 0] / np.maximum(sides[..., 0] - sides[..., 1], 1e-9), 0, 1)
    place = np.where(first % count == 0, first - 0.5, first - 1 + share)
    return sign * layer.u[::sign][0] + layer.spacing * place


def _pooled(bands: Values, values: Values) -> Values:
    return values if bands is None else np.tensordot(bands, values, 1)


def _share_above(layer: Layer, u: Values) -> Values:
    """How much of each column's cell lies above u."""
    return np.clip((layer.u - np.asarray(u)[..., None]) / layer.spacing + 0.5, 0, 1)
