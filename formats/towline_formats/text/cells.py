"""Names and numbers as cells of the text files that Towline writes."""

import re
from collections.abc import Sequence

from towline_formats.table import Array

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def one_line(text: str) -> str:
    """Blanks in place of whatever could end a line, or that XML cannot hold."""
    return _UNPRINTABLE.sub(" ", text).strip()


def name_cell(name: str) -> str:
    """A cell of a tab-separated row that is neither a formula nor a comment, and stays one cell.

    >>> name_cell("=1+1"), name_cell("#2"), cell_name(name_cell("-5"))
    ("'=1+1", '"#2"', '-5')
    """
    name = re.sub(r"^(?='*[-=+@])", "'", one_line(name))
    # A spreadsheet that parts cells at commas or semicolons would find a formula after one.
    name = re.sub(r"""([,;])(?=[ "']*[-=+@])""", r"\1'", name)
    return '"{}"'.format(name.replace('"', '""')) if re.search('[",;]|^(#|sep=|$)', name) else name


def cell_name(cell: str) -> str:
    """The name without the apostrophes that `name_cell` adds. A no-break space would keep it from its twin."""
    cell = cell.replace("\xa0", " ")
    return re.sub(r"""([,;])'(?=[ "']*[-=+@])""", r"\1", re.sub(r"^'(?='*[-=+@])", "", cell))


def number_rows(columns: Sequence[Array], decimals: int, between: str, after: str, missing: str = "NaN") -> str:
    """Rows of numbers with `between` between cells and `after` after each row. Integers get no decimals."""
    import polars as pl  # it is slow to load

    frame = pl.DataFrame([pl.Series(str(place), values, nan_to_null=True) for place, values in enumerate(columns)])
    return frame.write_csv(
        include_header=False,
        separator=between,
        line_terminator=after,
        float_precision=decimals,
        float_scientific=False,
        null_value=missing,
        quote_style="never",
    )
