"""How a result prints, in a terminal and in a notebook: a headline, a table and its notes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape

import pandas as pd

Summary = tuple[str, pd.DataFrame, Sequence[str]]


class Summarised(ABC):
    _FLOAT_FORMAT = "{:.5g}"

    @abstractmethod
    def _summary(self) -> Summary:
        """Give the headline, the table and the notes."""

    def __repr__(self) -> str:
        headline, table, notes = self._summary()
        text = table.to_string(float_format=self._FLOAT_FORMAT.format)
        return "\n".join([headline, text, *notes])

    def _repr_html_(self) -> str:
        headline, table, notes = self._summary()
        html = table.to_html(border=0, float_format=self._FLOAT_FORMAT.format)
        remarks = "".join(f"<p><em>{escape(note)}</em></p>" for note in notes)
        return f"<p>{escape(headline)}</p>{html}{remarks}"
