"""What the rest of ecolab may use of the stability analysis. It is no promise."""

from ecolab.models.stability._field import column_name
from ecolab.models.stability._one_state import may_touch_zero
from ecolab.models.stability._rounding import hidden_noise
