"""Joins the sentences of a log into the messages that they carry, as for AIS."""

from collections.abc import Callable

import numpy as np

from towline_formats.logs.dating import RECORD
from towline_formats.logs.pairing import ORDER
from towline_formats.messages import tag_blocks
from towline_formats.messages.bulk import table_of_rows
from towline_formats.messages.layouts import Assembled
from towline_formats.messages.rejects import Cause
from towline_formats.table import Array, Table

SENTENCE = "_sentence"
"""The column that holds the text of each part."""


class Assembly:
    """For one file. A message may have its parts in two pieces of that."""

    def __init__(self, layout: Assembled) -> None:
        self._layout, self._assembler = layout, layout.assembler()

    def table(self, parts: list[Table], is_last: bool, reject: Callable[[Cause, Array], None]) -> Table:
        """A row for each message, with the stamps of its last sentence."""
        kept = (RECORD, ORDER, SENTENCE, "Talker", tag_blocks.SOURCE, tag_blocks.TIME, "_CompTime", "_RecvTime")
        sentences = Table.concat(part.select([name for name in kept if name in part]) for part in parts)
        sentences = sentences.take(np.argsort(sentences[ORDER]))
        sources = sentences[tag_blocks.SOURCE].tolist() if tag_blocks.SOURCE in sentences else [""] * len(sentences)
        rows, last_parts = [], []
        given_up: dict[Cause, list[int]] = {Cause.MALFORMED: [], Cause.UNPAIRED: []}
        for index, (text, source) in enumerate(zip(sentences[SENTENCE].tolist(), sources, strict=True)):
            row, causes = self._assembler.add(text.encode("latin-1"), source)
            for cause in causes:
                given_up[cause].append(index)
            if row:
                rows.append(row)
                last_parts.append(index)
        if is_last:
            given_up[Cause.UNPAIRED] += [len(sentences) - 1] * self._assembler.waiting
        for cause, indices in given_up.items():
            reject(cause, sentences[RECORD][np.array(indices, np.intp)])

        table = sentences.take(np.array(last_parts, np.intp))
        del table[SENTENCE]
        columns = table_of_rows(rows)
        for name, blank in zip(self._layout.body.columns, self._layout.blank(), strict=True):
            table[name] = columns.get(name, np.full(len(table), blank))
        table.constants = dict(self._layout.constants)
        return table
