"""An SDE as it stands at one moment, over one span of time, with an entry for each state."""

import numpy as np
from numpy.typing import ArrayLike

from ecolab._arguments import Array
from ecolab.models.internal import Compiled, compiled
from ecolab.stochastic._sde import SDE

_PROBES = 256


class Equation:
    """The drift and the noise of an SDE, and what happens at zero.

    ``typical`` holds the sizes at which to keep the other states while one is tried at zero.
    """

    def __init__(
        self, sde: SDE, start: float, end: float, typical: Array, frozen: Compiled | None = None
    ) -> None:
        model = self.model = sde.model
        self.sde, self.start, self.end, self.typical = sde, start, end, typical
        self.compiled = frozen or compiled(model)
        self.forcing = self.compiled.forcing(sde.params, start, end)
        self.row = self.compiled.row(sde.params, start)
        self.varies = self.forcing.rows.size > 0
        self.several = len(model.states) > 1
        self.signed = np.array([state in model.signed for state in model.states])
        nothing = np.zeros(len(model.states))
        self.sigma_e, self.sigma_d = nothing + sde.sigma_e, nothing + sde.sigma_d
        # Adding per_head N + constant to the drift turns Stratonovich's equation into Itô's.
        self.per_head, self.constant = nothing, nothing
        if sde.calculus == "stratonovich":
            self.per_head, self.constant = self.sigma_e**2 / 2, self.sigma_d**2 / 4

        others = [nothing, typical, nothing + 1] if self.several else [nothing]
        flows = np.array([self._flows_at_zero(sizes) for sizes in others])
        self.removal = np.maximum(-flows.min(axis=(0, 2)), 0)
        self.immigration = flows.max(axis=(0, 2)) > 0
        self.reaches_zero = (self.sigma_d > 0) | (self.removal > 0) | model.discrete
        # Immigrants refill an empty site, and one state's end does not stop the others.
        self.passes_zero = (self.immigration | self.several) & ~self.signed
        self.stays_empty = bool(flows[0].max() <= 0) and not model.signed

    def rates(self, states: Array, times: ArrayLike) -> Array:
        """Give F at each row of ``states``, at one time or one each."""
        rows = self.row
        if self.varies:
            rows = np.repeat(rows[:, None], len(states), axis=1)
            rows[self.forcing.rows] = self.forcing.at(np.broadcast_to(times, len(states))).T
        return self.compiled.rates(states.T, rows).T

    def drift(self, states: Array, times: ArrayLike) -> Array:
        return self.rates(states, times) + self.per_head * states + self.constant

    def variance(self, states: Array) -> Array:
        return states * (self.sigma_e**2 * states + self.sigma_d**2)

    def briefest_pulse(self) -> float:
        """Give the length of the shortest episode in the model's own function of time, or inf."""
        return self.compiled.longest_step([self.typical], self.sde.params, self.start, self.end)

    def _flows_at_zero(self, others: Array) -> Array:
        """Give each state's rate when it is zero, at many times. N log N and the like give 0."""
        times = np.array([self.start])
        if self.varies and self.end > self.start:
            corners = np.union1d(self.forcing.corners, np.linspace(self.start, self.end, _PROBES))
            times = (corners[:-1] + corners[1:]) / 2
        flows = np.empty((others.size, times.size))
        for state in range(others.size):
            sizes = np.repeat(others[None], times.size, axis=0)
            sizes[:, state] = 0
            flows[state] = self.rates(sizes, times)[:, state]
        return np.where(np.isfinite(flows), flows, 0)
