"""Gives every message of a file its UTC: across midnight, week rollover, leap seconds and time zones.

Each message gets a reference that is right to within some hours, from its stamp or else from its neighbours.
A time of day then takes the date that puts it nearest to the reference. `docs/reading-logs.md` has the rules.
"""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from towline_formats import times
from towline_formats.columns import Flag
from towline_formats.elementwise import is_letter, to_int
from towline_formats.logs.detect import OpenLog
from towline_formats.messages.nmea import YEAR_1981
from towline_formats.table import TIME, Array, Table
from towline_formats.times import DAY, HOUR, MINUTE, NO_TIME, SECOND

RECORD = "_record"
"""The column that holds each message's record number in its file."""

_ZONE_STEP = 15 * MINUTE
_NOTEWORTHY_CLOCK_ERROR = 2.5 * SECOND


def unwrap_midnight(of_day: Array, previous: int | None = None) -> Array:
    """Times of day as one running time. `previous` is the time of day just before the first, if known."""
    known = np.flatnonzero(of_day != NO_TIME)
    if not len(known):
        return of_day
    values = of_day[known]
    steps = np.diff(values, prepend=values[:1] if previous is None else previous)
    turns = (steps < -DAY // 2).astype(np.int64)
    # A long silence also leaps forward. It goes back a day only if it is just out of turn, or if it and a nearby
    # fall undo each other, as they do around damaged stamps.
    for leap in np.flatnonzero(steps > DAY // 2).tolist():
        falls = (fall for fall in range(max(leap - 5, 0), min(leap + 6, len(steps))) if steps[fall] < -DAY // 2)
        undone = any(abs(steps[min(leap, fall) : max(leap, fall) + 1].sum()) < HOUR // 2 for fall in falls)
        turns[leap] -= undone or steps[leap] > DAY - 10 * MINUTE
    days = np.cumsum(turns)
    running = of_day.copy()
    running[known] = values + days * DAY
    return running


def dated_stamps(of_day: Array, log: OpenLog) -> Array:
    """Stamps without a date, on the date of the file; on 1970-01-01 if it has none."""
    opened = log.opened or 0
    running = unwrap_midnight(of_day, opened % DAY if log.opened_has_time else None)
    return np.where(running == NO_TIME, NO_TIME, running + opened // DAY * DAY)


@dataclass
class Dating:
    """`utc_offset` is the zone of the PC clock in hours, if given or shown by GNSS messages."""

    utc_offset: float | None = None
    warnings: list[str] = field(default_factory=list)
    clock_error: str | None = None


@dataclass
class _MessageTimes:
    """The times that a table's messages carry. `instant` is NO_TIME without a date."""

    table: Table
    has_time: Array
    of_day: Array
    instant: Array
    trusted: Array

    @staticmethod
    def of(table: Table) -> "_MessageTimes":
        seconds = table["_seconds"]
        has_time = ~np.isnan(seconds)
        of_day = times.nanoseconds_of_day(seconds)
        if "_day" in table:
            day = table["_day"]
            instant = to_int(day) * DAY + of_day
            instant[~has_time | np.isnan(day)] = NO_TIME
        else:
            instant = np.broadcast_to(NO_TIME, len(table))
        return _MessageTimes(
            table, has_time, of_day, instant, has_time & ~table["_void"] if "_void" in table else has_time
        )


def date_tables(
    tables: list[Table], stamps: dict[str, Array], records: int, log: OpenLog, utc_offset: float | None, pool: Executor
) -> Dating:
    """Add `GpsTime` and `QMask` to tables with a time of their own, and complete the file's `stamps`."""
    result = Dating(utc_offset)
    sent = list(pool.map(_MessageTimes.of, [table for table in tables if "_seconds" in table]))
    container = log.container
    if container.has_stamps and not container.has_dates:
        stamps["CompTime"] = dated_stamps(stamps["CompTime"], log)
        running = stamps["CompTime"][stamps["CompTime"] != NO_TIME]
        if len(back := np.flatnonzero(np.diff(running) < -MINUTE)):
            before, after = (times.iso(int(each))[11:19] for each in running[back[0] : back[0] + 2])
            result.warnings.append(
                f"the stamps go back from {before} to {after}, and are kept on the same day: "
                "a damaged stamp, a change of the PC clock, or a silence of over 12 hours"
            )
    stamp = stamps.get("CompTime", np.zeros(0, np.int64))

    reference: Array | None
    if (stamp != NO_TIME).any() and (container.has_dates or log.opened is not None):
        reference = _reference_from_stamps(sent, stamps, result)
    else:
        reference = _reference_from_neighbours(sent, records, log)
        if len(stamp):
            _date_stamps_from(reference, sent, stamps, result)
    result.warnings += dict.fromkeys(filter(None, pool.map(lambda each: _set_gps_time(each, reference), sent)))
    return result


def _forward_filled(values: Array) -> Array:
    """Each NO_TIME takes the value before it, or at the start the first one."""
    known = values != NO_TIME
    if known.all():
        return values
    filled: Array = values[np.maximum.accumulate(np.where(known, np.arange(len(values)), np.argmax(known)))]
    return filled


def _anchors(sent: list[_MessageTimes], most: int | None = None) -> tuple[Array, Array]:
    """Record and time of the messages that have a date, in order; only those with a fix, if there are any."""
    for wants_fix in (True, False):
        rows = [np.flatnonzero((each.instant > YEAR_1981 * DAY) & (each.trusted | (not wants_fix))) for each in sent]
        if any(map(len, rows)) or most:
            break
    rows = [each[:: len(each) // most + 1] for each in rows] if most else rows
    empty = [np.zeros(0, np.int64)]
    records = np.concatenate(empty + [each.table[RECORD][row] for each, row in zip(sent, rows, strict=True)])
    instants = np.concatenate(empty + [each.instant[row] for each, row in zip(sent, rows, strict=True)])
    order = np.argsort(records, kind="stable")
    return records[order], instants[order]


def _reference_from_stamps(sent: list[_MessageTimes], stamps: dict[str, Array], result: Dating) -> Array:
    stamp = _forward_filled(stamps["CompTime"])
    if "RecvTime" in stamps:
        synchronised = is_letter(stamps["TimeQuality"].view(np.uint32), "PNH")
        if synchronised.all():
            return stamps["RecvTime"]
        if synchronised.any():
            ahead = _forward_filled(np.where(synchronised, stamp - stamps["RecvTime"], NO_TIME))
            reference: Array = np.where(synchronised, stamps["RecvTime"], stamp - ahead)
            return reference

    records, instants = _anchors(sent, most=20_000)
    errors = stamp[records] - times.undo_rollover(instants, stamp[records])
    error = _likely_error(errors) if len(errors) else _error_of_day(sent, stamp, result.utc_offset)
    if "RecvTime" not in stamps:
        _apply_zone(stamps, error, bool(len(errors)), result)
    if error is not None:
        _note_clock_error(error - round((result.utc_offset or 0) * HOUR), result)
    if len(errors) > 4 and np.ptp(np.quantile(errors, [0.1, 0.9], method="nearest")) > 10 * MINUTE:
        result.clock_error = "the stamps jump against the GNSS messages; `towline process` allows for that"
    if not len(errors):
        return stamp - round((result.utc_offset or 0) * HOUR)
    if int(stamp.max()) - int(stamp.min()) <= DAY // 2:
        return stamp - _likely_error(errors)
    # Setting the PC clock starts a new stretch, with an error of its own.
    edges = [0, *(np.flatnonzero(np.abs(np.diff(stamp)) > DAY // 2) + 1).tolist(), len(stamp)]
    reference = stamp.copy()
    for first, last in pairwise(edges):
        inside = errors[np.searchsorted(records, first) : np.searchsorted(records, last)]
        reference[first:last] -= _likely_error(inside) if len(inside) else round((result.utc_offset or 0) * HOUR)
    return reference


def _likely_error(errors: Array) -> int:
    """A date that agrees with the PC's is right, however many others a starting receiver has sent."""
    agreeing = errors[np.abs(errors) < 15 * HOUR]
    return _median_towards_zero(agreeing if len(agreeing) else errors)


def _median_towards_zero(values: Array) -> int:
    """The median; of two middle values, the one nearer to zero."""
    ordered = np.sort(values)
    return int(min(ordered[(len(values) - 1) // 2], ordered[len(values) // 2], key=abs))


def _error_of_day(sent: list[_MessageTimes], stamp: Array, utc_offset: float | None) -> int | None:
    """How far the PC clock is ahead, to within whole days, from messages that have only a time of day."""
    expected = round((utc_offset or 0) * HOUR)
    differences = [(stamp[each.table[RECORD]] - each.of_day)[each.trusted] for each in sent]
    if not any(map(len, differences)):
        return None
    # The range of real zones is centred on +1 h.
    centre = expected if utc_offset is not None else HOUR // 2
    return _median_towards_zero((np.concatenate(differences) - centre + DAY // 2) % DAY - DAY // 2 + centre)


def _apply_zone(stamps: dict[str, Array], error: int | None, from_dates: bool, result: Dating) -> None:
    if result.utc_offset is None and error is not None:
        zone = round(error / _ZONE_STEP) * _ZONE_STEP
        is_zone = abs(zone) <= 14 * HOUR and abs(error - zone) < (10 if zone % HOUR == 0 else 2) * MINUTE
        if is_zone and abs(zone) >= HOUR:
            doubt = "" if from_dates else "; they have no date, so set `utc_offset` if the zone is beyond 12 h"
            result.warnings.append(f"the PC clock is on local time, UTC{zone / HOUR:+g} by the GNSS messages{doubt}")
        result.utc_offset = zone / HOUR if is_zone and abs(zone) >= HOUR else 0.0
    stamp, zone = stamps["CompTime"], round((result.utc_offset or 0) * HOUR)
    stamps["RecvTime"] = np.where(stamp == NO_TIME, NO_TIME, stamp - zone) if zone else stamp


def _note_clock_error(error: int, result: Dating) -> None:
    if abs(error) > _NOTEWORTHY_CLOCK_ERROR:
        amount = f"{abs(error) / DAY:.1f} days" if abs(error) > 2 * DAY else f"{abs(error) / SECOND:.1f} s"
        result.clock_error = (
            f"the stamps are {amount} {'ahead of' if error > 0 else 'behind'} the GNSS messages; "
            "messages without a time of their own are out by as much until `towline process` re-times them"
        )


def _reference_from_neighbours(sent: list[_MessageTimes], records: int, log: OpenLog) -> Array | None:
    """Without stamps, the times of day make a running clock, and the dated messages set it."""
    of_day = np.full(records, NO_TIME)
    opened, has_fix = log.opened, any(each.trusted.any() for each in sent)
    for each in sent:
        rows = each.trusted if has_fix else each.has_time
        of_day[each.table[RECORD][rows]] = each.of_day[rows]
    anchor_records, instants = _anchors(sent)
    if (of_day == NO_TIME).all() or (opened is None and not len(instants)):
        return None
    running = _forward_filled(unwrap_midnight(of_day))
    if not len(instants):
        first, named = int(running[0]), opened or 0
        near_name = times.nearest_day(first, named)
        is_near = log.opened_has_time and abs(near_name - named) < 10 * MINUTE
        return running + (near_name - first if is_near else named // DAY * DAY)
    instants = times.undo_rollover(instants, np.full(len(instants), opened or 0))
    ahead = instants - running[anchor_records]
    if len(ahead) > 2:  # a lone wrong date must not spread to its neighbours
        around = np.pad(ahead, 1, "reflect")
        lone = (np.abs(around[2:] - around[:-2]) < HOUR) & (np.abs(ahead - around[2:]) > HOUR)
        lone[[0, -1]] = False
        ahead = np.where(lone, around[2:], ahead)
    # Between two anchors, the one on the same side of any jump in the time of day applies.
    after = np.minimum(np.searchsorted(anchor_records, np.arange(records)), len(ahead) - 1)
    before = np.maximum(after - 1, 0)
    distance = [np.abs(running[anchor_records[side]] - running) for side in (before, after)]
    reference: Array = running + ahead[np.where(distance[0] < distance[1], before, after)]
    return reference


def _date_stamps_from(
    reference: Array | None, sent: list[_MessageTimes], stamps: dict[str, Array], result: Dating
) -> None:
    """Stamps that are only a time of day, in a file whose name has no date."""
    stamp = stamps["CompTime"]
    known = stamp != NO_TIME
    if reference is None or not known.any():
        stamps["RecvTime"] = stamp
        if known.any():
            result.warnings.append(
                "the stamps have no date and nothing else gives one, so they count from 1970-01-01. "
                "Give the day with --date or the stream's `date` key"
            )
        return
    error = _error_of_day(sent, _forward_filled(stamp), result.utc_offset)
    days = round(_median_towards_zero((reference - stamp)[known] + (error or 0)) / DAY)
    stamps["CompTime"] = np.where(known, stamp + days * DAY, NO_TIME)
    _apply_zone(stamps, error, False, result)


def _set_gps_time(sent: _MessageTimes, of_records: Array | None) -> str | None:
    """`of_records` has the reference of each record. Returns a warning, if there is cause for one."""
    table, warning = sent.table, None
    flags = (table["_seconds"] >= 86_400) * np.uint32(Flag.LEAP_SECOND)
    if of_records is None:
        instant = np.full(len(table), NO_TIME)
        if sent.has_time.any():
            table["TimeOfDay"] = table["_seconds"]
            warning = (
                "nothing gives the date, so GpsTime is empty and TimeOfDay holds the time. "
                "Give the day with --date or the stream's `date` key"
            )
    else:
        reference = of_records.take(table[RECORD])
        instant = times.nearest_day(sent.of_day, reference)
        instant[~sent.has_time] = NO_TIME
        if (differs := (sent.instant != NO_TIME) & (sent.instant != instant)).any():
            # A receiver without a fix may send any date.
            rows = np.flatnonzero(sent.trusted & differs)
            as_sent, near = sent.instant[rows], reference[rows]
            unrolled = times.undo_rollover(as_sent, near)
            instant[rows] = times.undo_midnight_slip(unrolled, near)
            flags[differs & (sent.instant != instant)] |= np.uint32(Flag.DATE_CORRECTED)
            if (unrolled != as_sent).any():
                warning = "the receiver's dates are out by whole 1024-week eras (GPS week rollover), and were corrected"
    table["GpsTime"], table["QMask"] = instant.view(TIME), flags
    return warning
