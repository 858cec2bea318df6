"""Whether a stream's messages are understood, and are those that the survey file says it sends."""

from collections import deque

from towline_formats import rawlog
from towline_formats.messages import Reading
from towline_formats.messages.catalogue import name_key
from towline_formats.messages.choosing import Choice, as_names, look_alike_in_words
from towline_processing.survey import Stream

_REMEMBERED = 40  # lines
_FEWEST = 3
_PATIENCE = 10.0  # seconds


class Understanding:
    """`lost_fields` counts the fields that were left out of messages that were kept."""

    def __init__(self, stream: Stream, choice: Choice) -> None:
        self._layouts, self._said = (
            choice.layouts,
            " or ".join([*as_names(stream.instrument), *(stream.messages or ())]),
        )
        self._is_only_logged = stream.is_only_logged
        self._patience = max([_PATIENCE, *(3 * (each.interval or 0) for each in stream.instruments)])
        named = (name for each in choice.named for name in (each.name, *getattr(each, "parts", ())))
        self._expected = set(map(name_key, [*named, *(stream.messages or ())]))
        self._is_expected: dict[tuple[str, str], bool] = {}
        self._look_alikes = dict(choice.look_alikes())
        self._is_read: deque[bool] = deque(maxlen=_REMEMBERED)
        self._unread = b""
        self._strangers, self._stranger, self._strangers_since = 0, "", 0.0
        self._latest = 0.0
        self._guessed = ""
        self.lost_fields = 0

    def hear(self, reading: Reading | None, data: bytes, now: float) -> None:
        """None stands for a line that is no known message."""
        self._is_read.append(reading is not None)
        self._latest = now
        if reading is None:
            self._unread = data
            return
        self.lost_fields += len(reading.lost)
        if reading.message in self._look_alikes:
            self._guessed = reading.message
        if self._is_understood(reading):
            self._strangers = 0
        else:
            self._strangers_since = self._strangers_since if self._strangers else now
            self._strangers, self._stranger = self._strangers + 1, reading.message

    def _is_understood(self, reading: Reading) -> bool:
        if not self._expected:
            return reading.message in self._layouts or "Field1" not in reading.values
        key = reading.values.get("Talker", ""), reading.message
        if key not in self._is_expected:
            if len(self._is_expected) > 500:  # noise that reads as ever new sentences
                self._is_expected.clear()
            names = {name_key(reading.message), name_key("".join(key)), name_key(reading.message).rstrip("0123456789")}
            self._is_expected[key] = bool(names & self._expected)
        return self._is_expected[key]

    def problem(self) -> str | None:
        """In words, with what to do."""
        if self._is_only_logged:
            return None
        unread = self._is_read.count(False)
        is_now = not all(list(self._is_read)[-8:])
        if is_now and unread >= _FEWEST and unread * 4 >= len(self._is_read):
            example = rawlog.printable(self._unread[:40].decode("latin-1"))
            advice = f"it should be {self._said}" if self._said else "give the stream an `instrument`"
            return f"{unread} of the last {len(self._is_read)} messages are not understood, such as {example}; {advice}"
        if self._strangers >= _FEWEST and self._latest - self._strangers_since > self._patience:
            if self._said:
                return f"it sends {self._stranger}, and nothing of {self._said}"
            return f"{self._stranger} is no known message; a [[message]] can declare it"
        if self._guessed:
            return look_alike_in_words(self._guessed, self._look_alikes[self._guessed])
        return None
