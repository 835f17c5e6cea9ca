"""The pictures of a state-space fit and of its posterior."""

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecolab._arguments import real

if TYPE_CHECKING:
    from ecolab.inference.filtering._posterior import Posterior
    from ecolab.inference.filtering._result import StateSpaceFit


def plot_sizes(fit: "StateSpaceFit", until: float | None, level: float, ax: Axes | None) -> Axes:
    """Draw the counts, the true sizes at every usual gap, and the forecast if one is asked for."""
    counts = pd.DataFrame(fit.data)
    first, last = counts.index[0], counts.index[-1]
    gap = 1 if fit.model.discrete else fit._space.typical_gap
    times = np.unique(counts.index)
    spans = zip(times[:-1], times[1:], np.maximum(np.rint(np.diff(times) / gap), 1), strict=True)
    filled = [np.linspace(start, end, int(parts) + 1) for start, end, parts in spans]
    parts = [(fit.sizes(np.unique(np.concatenate([[first], *filled])), level=level), "-")]
    if until is not None and real("until", until) > last:
        horizons = np.linspace(0, until - last, 41)
        horizons = np.unique(np.floor(horizons)) if fit.model.discrete else horizons
        parts.append((fit.forecast(horizons, level=level), "--"))

    ax = ax or plt.subplots()[1]
    for column, label in enumerate(counts):
        name, colour = str(label).replace("$", r"\$"), f"C{column}"
        for table, style in parts:
            middle, low, high = table.to_numpy()[:, 3 * column : 3 * column + 3].T
            meaning = "estimated" if style == "-" else "forecast"
            ax.plot(table.index, middle, style, color=colour, label=f"{name}, {meaning}")
            ax.fill_between(table.index, low, high, color=colour, alpha=0.2, linewidth=0)
        if counts[label].notna().any():
            ax.plot(counts[label], "o", color=colour, markersize=4, label=f"{name}, counted")
    ax.set(xlabel="Time", ylabel="Population size")
    if fit.scale == "log":
        # A forecast's band may reach sizes so small that they would flatten everything else.
        ax.set_yscale("log")
        ax.set_ylim(bottom=max(ax.get_ylim()[0], np.nanmin(counts) / 100))
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.legend()
    return ax


def plot_posterior(posterior: "Posterior") -> Any:
    """Draw a histogram for each parameter, on a logarithmic axis if its draws need one."""
    table, count = posterior.to_frame(), posterior.samples.shape[1]
    rows = (count + 1) // 2
    figure = plt.figure(figsize=(7, 0.5 + 1.7 * rows), layout="constrained")
    for place, (name, draws) in enumerate(posterior.samples.items()):
        ax, (_, low, high, open_ends) = figure.add_subplot(rows, 2, place + 1), table.loc[name]
        wide = posterior.fit._space.logged[place] and draws.max() > 30 * draws.min()
        ax.axvspan(low, high, color="0.88", label=f"{100 * posterior.level:g}% interval")
        edges = (np.geomspace if wide else np.linspace)(draws.min(), draws.max(), 41)
        ax.hist(draws, edges.tolist(), color="C5", label="draws")
        ax.axvline(posterior.fit.params[name], color="k", linestyle="--", label="best fit")
        label = f"{name} (open: {open_ends})" if open_ends else name
        ax.set(xlabel=label, xscale="log" if wide else "linear", yticks=[])
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return np.array(figure.axes)
