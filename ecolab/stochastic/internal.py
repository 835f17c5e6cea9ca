"""What the rest of ecolab may use of the noisy models, beyond their public names."""

from ecolab.stochastic._equation import Equation
from ecolab.stochastic._sde import ByState, by_state
from ecolab.stochastic._step_schedule import lay_out
