"""The judge: it hears each fix of each receiver as it arrives, and says whether it can be believed."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

from towline_processing.judge import pairs
from towline_processing.judge.evidence import Fix, worst
from towline_processing.judge.ledger import Doubt
from towline_processing.judge.pairs import Pair
from towline_processing.judge.witness import Witness
from towline_processing.survey.sections.judging import Judging


class Verdict(NamedTuple):
    """A fix with `flags` is doubted. One without may still be out by `error` metres."""

    flags: int = 0
    error: float = 0.0
    cause: str = ""


BELIEVED = Verdict()


class Judge:
    """`masts` has each receiver's height above the reference point, and `apart` is `position_difference` of `[qc]`.

    A verdict rests on the past alone. What later fixes show about earlier ones goes into `doubts`, which processing
    uses; live, `most_doubts` bounds them. `now` is the arrival of the latest fix.
    """

    def __init__(
        self, settings: Judging, masts: Mapping[str, float], apart: float = 10.0, most_doubts: int | None = None
    ) -> None:
        self.witnesses = {name: Witness(name, settings, mast, most_doubts) for name, mast in masts.items()}
        compared = [] if pairs.CHECK in settings.off else combinations(self.witnesses.values(), 2)
        self.pairs = [Pair(first, second, apart) for first, second in compared]
        self._pairs_of = {
            name: [pair for pair in self.pairs if witness in (pair.first, pair.second)]
            for name, witness in self.witnesses.items()
        }
        self.now = 0

    @property
    def doubts(self) -> list[Doubt]:
        found = (doubt for each in self.witnesses.values() for doubt in each.ledger.doubts)
        return sorted((doubt for doubt in found if doubt.end >= doubt.start), key=lambda doubt: doubt.start)

    @property
    def is_at_rest(self) -> bool:
        """Whether nothing is in doubt, or about to be."""
        return all(each.is_at_rest for each in self.witnesses.values()) and not any(
            pair.is_in_dispute for pair in self.pairs
        )

    def believe(self, stream: str, fix: Fix) -> None:
        """The user's word that this fix is right. Later ones are judged against it."""
        self.witnesses[stream].believe(fix)
        for pair in self._pairs_of[stream]:
            pair.forget()
            self.witnesses[stream].ledger.follow(pair.check, fix.arrival, None)

    def weigh(self, stream: str, fix: Fix) -> Verdict:
        witness, self.now = self.witnesses[stream], fix.arrival
        if witness.is_believed(fix):
            self.believe(stream, fix)
            return BELIEVED
        findings = [witness.judge(fix)]
        for pair in self._pairs_of[stream]:
            pair.compare(fix.arrival, self._outvoted_witness)
            findings.append(pair.finding(witness, fix.arrival))
            witness.ledger.follow(pair.check, fix.arrival, findings[-1])
        if (gravest := worst(*findings)) is None:
            return BELIEVED
        flags = 0
        for each in filter(None, findings):
            flags |= each.flag
        return Verdict(int(flags), gravest.error, gravest.cause)

    def is_about_to_check(self, stream: str) -> bool:
        """Whether its latest fix had better not be used live, though nothing is held against it yet."""
        return any(pair.is_about_to_check(self.witnesses[stream], self.now) for pair in self._pairs_of[stream])

    def _outvoted_witness(self, dispute: Pair) -> Witness | None:
        for suspect in (dispute.first, dispute.second):
            rival = dispute.other(suspect)
            if any(pair.culprit is suspect for pair in self._pairs_of[suspect.stream]):
                return suspect
            accusers = {pair.other(suspect) for pair in self._pairs_of[suspect.stream] if pair.is_in_dispute}
            for pair in self._pairs_of[rival.stream]:
                if pair.other(rival) in accusers and pair.agrees(self.now) and pair.change < dispute.change / 2:
                    return suspect
        return None
