"""The report's figures. Series are named in the captions, where a browser can show any script."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ecolab._cli._analysis import LEVEL, Analysis
from ecolab.inference import Risk, StateSpaceFit

_DASHES = ["-", "--", "-.", ":"]
_POINTS = 200


def fits(analysis: Analysis, column: int) -> Figure:
    """Draw one series under every candidate's curve, above the best one's residuals."""
    figure = Figure(figsize=(7, 4.6))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    counts, best = analysis.counts.iloc[:, column], analysis.candidates[0].fit
    first, last = counts.index[0], counts.index[-1]
    top.plot(counts, "ok", label="counted")
    for candidate, dashes in zip(analysis.candidates, cycle(_DASHES)):
        discrete = candidate.fit.model.discrete
        times = np.arange(first, last + 0.5) if discrete else np.linspace(first, last, _POINTS)
        curve = pd.DataFrame(candidate.fit.predict(times)).iloc[:, column]
        top.plot(curve, dashes, label=candidate.fit.model.name)
    unit, columns = " (log)" * (best.scale == "log"), 5 if len(analysis.candidates) < 5 else 4
    if isinstance(best, StateSpaceFit):
        unit, columns = " (sd)", 3
    if isinstance(best, StateSpaceFit) and best.noise != "observation":
        sizes = best.sizes(level=LEVEL).iloc[:, 3 * column : 3 * column + 3]
        _, low, high = sizes.to_numpy().T
        top.fill_between(sizes.index, low, high, color="0.8", label=f"true size, {LEVEL:.0%} band")
    top.set(ylabel="Count", yscale="log" if best.scale == "log" else "linear")
    figure.legend(loc="outside upper center", ncols=columns, columnspacing=1.2)
    bottom.axhline(0, color="C0", linewidth=1)
    bottom.plot(pd.DataFrame(best.residuals).iloc[:, column], "ok")
    bottom.set(xlabel="Time", ylabel="Residual" + unit)
    bottom.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10]))
    return figure


def risk(risk: Risk, horizon: float) -> Figure:
    """Draw the forecast beside the chance of having reached the threshold."""
    figure = Figure()
    left, right = figure.subplots(1, 2)
    horizons = np.linspace(0, 1, _POINTS) ** 2 * horizon
    # A band from a few counts can span hundreds of orders of magnitude.
    floor, ceiling = (
        min(risk.threshold, risk.counts[risk.counts > 0].min()) / 3,
        30 * risk.counts.max(),
    )
    sizes = risk.forecast(horizons).clip(floor / 10, ceiling * 10)
    for ax, band in (left, sizes), (right, risk.probability(horizons)):
        ax.plot(band["estimate"], label="estimate")
        ax.fill_between(band.index, band["low"], band["high"], alpha=0.2, label=f"{LEVEL:.0%} band")
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    left.plot(risk.counts, "ok", markersize=3, label="counted")
    left.axhline(risk.threshold, color="C1", linestyle="--", linewidth=1.2, label="threshold")
    left.set(xlabel="Time", ylabel="Count", yscale="log", ylim=(floor, ceiling))
    right.set(xlabel="Time after the last count", ylabel="Probability", ylim=(-0.02, 1.02))
    figure.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure
