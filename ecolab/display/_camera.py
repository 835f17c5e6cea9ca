"""Turn an explorer's figures into pictures, without repeating the work that they share."""

import base64
import io
import re
from collections.abc import Iterable

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image


class Camera:
    """Most of a figure's time goes on measuring its labels and fitting the axes between them."""

    def __init__(self) -> None:
        # Matplotlib remembers the size of a text only as long as the canvas lasts.
        self._canvas = FigureCanvasAgg()
        self._surroundings: object = None
        self._places: list[Bbox] = []

    def picture(self, figure: Figure) -> str:
        """Close a figure, and give its picture as a data URL."""
        plt.close(figure)
        self._canvas.figure = figure
        figure.set_canvas(self._canvas)
        surroundings, engine = _surroundings(figure), figure.get_layout_engine()
        if engine and surroundings == self._surroundings:
            figure.set_layout_engine("none")
            for ax, place in zip(figure.axes, self._places, strict=True):
                # Setting a position would take the axes out of later layouts.
                ax.set(position=place, in_layout=ax.get_in_layout())
        pixels, size = self._canvas.print_to_buffer()
        self._surroundings = surroundings
        self._places = [ax.get_position(original=True) for ax in figure.axes]
        # The same figure may be drawn on again.
        figure.set_layout_engine(engine or "none")
        FigureCanvasAgg(figure)
        self._canvas.figure = Figure()
        encoded = io.BytesIO()
        Image.frombuffer("RGBA", size, pixels).convert("RGB").save(
            encoded, "webp", quality=88, method=2
        )
        return f"data:image/webp;base64,{base64.b64encode(encoded.getvalue()).decode()}"


def _surroundings(figure: Figure) -> object:
    """Give what decides the room round the axes. Figures that agree in it can share a layout."""
    if figure.texts or figure.subfigs:
        # The layout moves these too, so such a figure agrees with no other.
        return object()
    legends = list(figure.legends)
    for ax in figure.axes:
        if (legend := ax.get_legend()) and legend.get_bbox_to_anchor() is not ax.bbox:
            legends.append(legend)
    entries = [_widths(text.get_text() for text in legend.texts) for legend in legends]
    return figure.bbox.bounds, entries, [_margins(ax) for ax in figure.axes]


def _margins(ax: Axes) -> object:
    ticks = [
        _widths(axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs())))
        for axis in (ax.xaxis, ax.yaxis)
    ]
    # The layout minds how many lines these have, and not how long they are.
    titles = ax.get_title("left"), ax.get_title("center"), ax.get_title("right")
    lines = [len(text.splitlines()) for text in (ax.get_xlabel(), ax.get_ylabel(), *titles)]
    extent = Bbox.union([ax.bbox, *(text.get_window_extent() for text in ax.texts)])
    return ax.viewLim.bounds, ticks, lines, extent.bounds


def _widths(texts: Iterable[str]) -> list[str]:
    """All digits are equally wide."""
    return [re.sub(r"\d", "0", text) for text in texts]
