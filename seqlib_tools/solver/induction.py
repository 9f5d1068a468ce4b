"""The rule of least ASN under bounds on its error rates, by Lagrange's method.

**The problem.** For some values σ_j with weights w_j, and targets a_j and b_j,

    minimise  Σ w_j (E_0j N + E_1j N) / 2   subject to   α_j ≤ a_j and β_j ≤ b_j,

where E_ij is the mean at μ_i and σ_j, and α_j and β_j are the error rates there. Give each type I
error a multiplier λ_0j, and each type II error a multiplier λ_1j. The rule of least expected cost
is then the Bayes rule. Let f_ij(x) be the density of the state x at size n, relative to the
reference distribution of `state_grid`. To stop there costs

    R(x) = Σ λ_0j f_0j(x)  to reject,      A(x) = Σ λ_1j f_1j(x)  to accept,

and each further observation costs c(x) = Σ w_j (f_0j(x) + f_1j(x)) / 2. So the least cost is

    V_n(x) = min{ R(x), A(x), min over later looks n′ of (n′ − n) c(x) + E[V_n′(X′) | x] },

which is solved backward from the last look, where there is no continuing. A pass forward then gives
that rule's α_j and β_j, free of simulation noise, and `multipliers` moves the λ toward the targets.

**The lower bound.** At any multipliers, Σ w_j n₁ + E V_n₁ − Σ (λ_0j a_j + λ_1j b_j), least over the
first look n₁, is at most the cost of every rule that meets the targets (weak duality). It holds on
the grid, and so for the real problem to within the grid's error.

**The axes** of an array over states are, in order and where it has them:

    row      log s, the sample's standard deviation
    ahead    how many of the possible looks are skipped before the next is taken
    stage    how many looks have been taken, if their number is limited
    column   u, which rises with the t statistic

**The search stops** when no rate is more than `RATE_TOLERANCE` above its target, and the rule's
cost is within `COST_TOLERANCE` of the lower bound; or else after a given number of rounds. It
returns the best rule met, and the highest lower bound.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from seqlib.core import FloatArray, IntArray, floats
from seqlib.simulation.workers import stop_if_abandoned

from .multipliers import MultiplierSearch
from .state_grid import Layer, Model, layers_and_steps

COST_TOLERANCE = 0.002
RATE_TOLERANCE = 0.004
# A first look is preferred for being later as if the cost fell with this power of its size. Of
# nearly equal ones, the later leaves less to the tables' interpolation.
LATER_IS_BETTER = 0.002
# With limited stages, one may span this many times its even fraction of the possible looks.
LONGEST_STAGE = 3
# No multiplier falls below this fraction of the first look's cost, or its errors would be free for
# good.
LEAST_MULTIPLIER = 1e-3
# A rate far below its target says little of how far its multiplier is off, so it counts as this
# fraction.
LEAST_RATE = 0.1
# Stand-ins for infinity and zero that survive arithmetic.
HUGE, TINY = 1e200, 1e-200


class Choices(NamedTuple):
    """The best choices at a look, by row and stage: boundaries in u, and looks to skip.

    `costs` are R and A; `risk` is the whole payment, were this look the first.
    """

    lower: FloatArray
    upper: FloatArray
    skipped: IntArray | None
    costs: tuple[FloatArray, FloatArray]
    risk: float


@dataclass(frozen=True)
class Solution:
    """`multipliers` and `rates` have a row each for α and β, and a column for each σ."""

    multipliers: FloatArray
    choices: dict[int, Choices]
    first: int
    rates: FloatArray
    bound: float


class Solver:
    """With `stages`, a rule takes at most so many of the `looks`, as it chooses; otherwise all.

    `charged` is what a stop at each look costs, if not its size.
    """

    def __init__(
        self,
        model: Model,
        looks: list[int],
        stages: int | None = None,
        charged: FloatArray | None = None,
    ) -> None:
        self.model = model
        self.looks = looks
        self.stages = stages
        self.layers, self._steps = layers_and_steps(model, looks)
        self.at = {layer.n: layer for layer in self.layers if layer.n in looks}
        self.charged = np.array([self.at[n].total for n in looks]) if charged is None else charged
        # With open ends, a component stands for many σ, and its density must be scaled to mass 1.
        start = self.layers[0]
        self._masses = start.densities[0] @ start.reference.ravel() if model.open_ends else 1.0
        self._most_ahead = 1
        if stages is not None:
            self._most_ahead = math.ceil(LONGEST_STAGE * len(looks) / max(stages - 1, 1))

    def settle(
        self,
        weights: FloatArray,
        targets: FloatArray,
        rounds: int,
        multipliers: FloatArray | None = None,
        first: int | None = None,
    ) -> Solution:
        """The best rule met in so many rounds. With `stages` and no `first` look, it picks one."""
        multipliers = (
            self._first_multipliers(weights, targets) if multipliers is None else multipliers
        )
        least = LEAST_MULTIPLIER * self.charged[0] * weights.clip(1e-4 * weights.max())
        search = MultiplierSearch(multipliers, least)
        firsts = self.looks if self.stages else self.looks[:1]
        bound = bound_of_these_firsts = 0.0
        least_cost = np.inf
        for _ in range(rounds):
            stop_if_abandoned()
            multipliers = search.multipliers
            choices = self._backward(weights, multipliers)
            start = first or min(firsts, key=lambda n: choices[n].risk * n**-LATER_IS_BETTER)
            allowance = (multipliers * targets).sum()
            bound = max(bound, min(choices[n].risk for n in firsts) - allowance)
            bound_of_these_firsts = max(bound_of_these_firsts, choices[start].risk - allowance)
            rates, overlaps = self._forward(choices, start)
            excess = np.log(np.maximum(rates / targets, LEAST_RATE))
            asn = choices[start].risk - (multipliers * rates).sum()
            cost = _cost_on_target(asn, multipliers * targets, excess)
            if cost < least_cost:
                least_cost = cost
                best = multipliers, choices, start, rates
            is_close = cost < (1 + COST_TOLERANCE) * bound_of_these_firsts
            if is_close and excess.max() < RATE_TOLERANCE:
                break
            search.move(excess, overlaps)
        return Solution(*best, bound=bound)

    def _first_multipliers(self, weights: FloatArray, targets: FloatArray) -> FloatArray:
        """An ASN grows about like log(1/error), which gives the order of each multiplier."""
        sigmas = np.clip(self.model.sigmas, *self.model.sized_for)
        per_information = self.layers[-1].total / self.layers[-1].information
        fixed_sizes = (special.ndtri(targets).sum(axis=0) * sigmas) ** 2 * per_information + 2
        share_of_fixed = 0.35  # about what each error rate contributes to a sequential test's ASN
        return floats(weights * fixed_sizes * share_of_fixed / targets / -np.log(targets))

    def _backward(self, weights: FloatArray, multipliers: FloatArray) -> dict[int, Choices]:
        """Solve for V. `later` is E[V_n′ | x], by row, ahead, stage and column."""
        choices = {}
        later: FloatArray = np.empty(0)
        for index, layer in reversed(list(enumerate(self.layers))):
            if index < len(self._steps):
                later = np.maximum(self._steps[index].back(later), 0)
            if layer.n not in self.at:
                continue
            place = self.looks.index(layer.n)
            reject, accept, observe = self._costs(layer, weights, multipliers)
            go_on, skipped = self._going_on(place, observe, later)
            lower, upper, value = _decide(layer, reject[:, None], accept[:, None], go_on)
            risk = (layer.reference * value[:, 0]).sum() + weights.sum() * self.charged[place]
            choices[layer.n] = Choices(lower, upper, skipped, (reject, accept), float(risk))
            # Seen from an earlier look, this one is the next stage.
            value = value[:, None, 1:] if self.stages else value[:, None]
            if layer.n == self.looks[-1]:
                later = value
            else:
                later = np.concatenate([value, later[:, : self._most_ahead - 1]], axis=1)
        return choices

    def _costs(
        self, layer: Layer, weights: FloatArray, multipliers: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """R, A and c, by row and column."""

        def mixed(hypothesis: int) -> FloatArray:
            factors = np.array([multipliers[hypothesis], weights / 2]) / self._masses
            sums = (layer.densities[hypothesis].T @ factors.T).T
            return floats(sums.reshape(2, *layer.reference.shape))

        reject, observe_under_null = mixed(0)
        accept, observe_under_other = mixed(1)
        return reject, accept, observe_under_null + observe_under_other

    def _going_on(
        self, place: int, observe: FloatArray, later: FloatArray
    ) -> tuple[FloatArray, IntArray | None]:
        """The least cost of continuing from this look, and with stages, how many looks it skips."""
        rows, columns = observe.shape
        go_on = np.full((rows, self.stages or 1, columns), HUGE)
        added = self.charged[place + 1 :][: self._most_ahead] - self.charged[place]
        if not len(added):
            return go_on, None
        options = later + added[:, None, None] * observe[:, None, None]
        go_on[:, : later.shape[2]] = options.min(axis=1)
        return go_on, options.argmin(axis=1).astype(np.int8) if self.stages else None

    def _forward(self, choices: dict[int, Choices], first: int) -> tuple[FloatArray, FloatArray]:
        """α and β at each σ; and [i, j, k], how much σ_k's multiplier counts where σ_j errs.

        `under_way` is the reference mass of the runs that continue, by row, ahead, stage and
        column.
        """
        count = len(self.model.sigmas)
        rates = np.zeros((2, count))
        overlaps = np.zeros((2, count, count))
        under_way: FloatArray = np.empty(0)
        for index, layer in enumerate(self.layers):
            if layer.n < first:
                continue
            if layer.n in self.at:
                lower, upper, skipped, costs, _ = choices[layer.n]
                arrived = np.zeros((len(layer.rows), lower.shape[1], len(layer.u)))
                if layer.n == first:
                    arrived[:, 0] = layer.reference
                else:  # a run that comes from one stage is in the next
                    arrived[:, -under_way.shape[2] :] = under_way[:, 0]
                rejected = arrived * _fraction_above(layer, upper)
                continuing = arrived * _fraction_above(layer, lower) - rejected
                for i, stopped in enumerate([rejected, arrived - rejected - continuing]):
                    density = layer.densities[i].toarray()
                    errs = stopped.sum(axis=1).ravel()
                    rates[i] += density @ errs
                    overlaps[i] += density * (errs.clip(0) / (costs[i].ravel() + TINY)) @ density.T
                if layer.n == self.looks[-1]:
                    break
                sent = self._sent_on(layer.n, continuing, skipped)
                if skipped is not None and layer.n > first:  # and those that skip this look
                    sent[:, : under_way.shape[1] - 1] += under_way[:, 1:]
                under_way = sent
            under_way = self._steps[index].forth(under_way)
        return rates / self._masses, overlaps / self._masses / (abs(rates[..., None]) + TINY)

    def _sent_on(self, n: int, continuing: FloatArray, skipped: IntArray | None) -> FloatArray:
        """The mass that continues from a look, split along the axis `ahead`."""
        if skipped is None:
            return continuing[:, None]
        ahead = np.arange(min(self._most_ahead, len(self.looks) - self.looks.index(n) - 1))
        return floats((skipped[:, None] == ahead[:, None, None]) * continuing[:, None, :-1])


def _decide(
    layer: Layer, reject: FloatArray, accept: FloatArray, go_on: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The two boundaries, and V."""
    value = np.minimum(accept, np.minimum(reject, go_on))
    lower = -_threshold(layer, accept, np.minimum(reject, go_on), -1)
    upper = _threshold(layer, reject, np.minimum(accept, go_on), 1)
    return np.minimum(lower, upper), upper, value


def _cost_on_target(asn: float, allowances: FloatArray, excess: FloatArray) -> float:
    """A rule's ASN, plus about what it would take to bring its worst rates to their targets."""
    most_credit = 0.01  # for rates below their targets
    cost = asn + allowances.sum(axis=1) @ np.maximum(excess.max(axis=1), -most_credit)
    # That is only a first-order estimate, so a large miss must never be the best.
    worst = max(excess.max(), 0)
    return float(cost * math.exp(worst * (0.2 + 2 * worst)))


def _threshold(layer: Layer, stop: FloatArray, otherwise: FloatArray, sign: int) -> FloatArray:
    """The u, times `sign`, beyond which it pays best to stop everywhere.

    One threshold makes the rule monotone in the mean, which the Bayes rule need not be.
    """
    stop = stop[..., ::sign]
    otherwise = otherwise[..., ::sign]
    count = len(layer.u)
    # The loss from stopping at all of the last k columns, for each k.
    loss = ((stop - otherwise) * layer.null_mass[::sign])[..., ::-1].cumsum(axis=-1)
    first = np.where(loss.min(axis=-1) < 0, count - 1 - loss.argmin(axis=-1), count)
    # Between that column and the one before, the log of the costs' ratio is taken as linear.
    ratio = np.log((stop + TINY) / (np.minimum(otherwise, HUGE**0.5) + TINY))
    sides = np.take_along_axis(ratio, np.clip(first[..., None] + [-1, 0], 0, count - 1), -1)
    fraction = np.clip(sides[..., 0] / np.maximum(sides[..., 0] - sides[..., 1], 1e-9), 0, 1)
    place = np.where(first % count == 0, first - 0.5, first - 1 + fraction)
    return floats(sign * layer.u[::sign][0] + layer.spacing * place)


def _fraction_above(layer: Layer, u: FloatArray | float) -> FloatArray:
    """How much of each column's cell lies above u."""
    return floats(np.clip((layer.u - np.asarray(u)[..., None]) / layer.spacing + 0.5, 0, 1))
