"""Finds what has gone or changed. Additions are no break."""

import math


def losses(old, new, place=""):
    """Between two JSON values. An object may gain keys, and a number may differ in its last digits."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from losses(value, new[key], f"{place} {key}".strip())
            else:
                yield f"{place} {key} is gone".strip()
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{place} had {len(old)} items and has {len(new)}"
        else:
            for index, pair in enumerate(zip(old, new, strict=True)):
                yield from losses(*pair, f"{place}[{index}]")
    elif not _is_same(old, new):
        yield f"{place} was {old!r} and is {new!r}"


def _is_same(old, new):
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=1e-12, abs_tol=1e-12) or (math.isnan(old) and math.isnan(new))
    return old == new
