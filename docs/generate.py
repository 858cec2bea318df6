"""Rewrites the reference pages that come from declarations in the code. A test keeps them current."""

from pathlib import Path

from python_api import reference
from towline_daemon.live.qc import registry
from towline_formats import plugins
from towline_formats.columns import REGISTRY
from towline_formats.messages.catalogue import every_layout

NOTE = "<!-- Written by docs/generate.py from the declarations; edit those. -->"


def table(titles, rows):
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (titles, ["---"] * len(titles), *rows))


def columns_of(layout):
    row, _ = layout.convert(layout.blank())
    own_time = ["**GpsTime**"] if "_seconds" in row else []
    return ", ".join(own_time + layout.public_columns())


def pages():
    ours = sorted((each for each in every_layout().values() if not each.plug_in), key=lambda each: each.name.lower())
    messages = table(("Name", "What", "Columns"), ((f"`{each.name}`", each.about, columns_of(each)) for each in ours))
    columns = table(
        ("Column", "Unit", "Meaning", "Interpolation"),
        ((f"`{each.name}`", each.unit, each.meaning, each.interpolation) for each in REGISTRY.values()),
    )
    own_rules = {name: rule for name, rule in registry.registered().items() if plugins.is_own(registry.GROUP, name)}
    rules = table(
        ("Rule", "Severity", "Hold-off (s)", "Raised when"),
        ((f"`{name}`", rule.severity, f"{rule.hold_off:g}", rule.check.__doc__) for name, rule in own_rules.items()),
    )
    api = {
        f"api-{short}.md": f"# Python API: {short}\n\n{NOTE}\n\n[Python](python.md) says what is public, and where to "
        f"start. `help()` tells more of each name.\n\n{reference(f'towline_{short}')}\n"
        for short in ("formats", "processing", "daemon")
    }
    return api | {
        "rules.md": f"# QC rules\n\n{NOTE}\n\nThese rules raise the alarms at sea. They all work without any "
        "settings. The hold-off is how long a fault must last before its alarm is raised. Names in `code` are keys of "
        f"[`[qc]`](survey-file.md#qc) or of the stream. You can [add your own](own-rules.md).\n\n{rules}\n",
        "messages.md": f"# Messages\n\n{NOTE}\n\nTowline decodes the messages below. NMEA sentences may come from any "
        "talker. Every table also has `CompTime`, `RecvTime`, `GpsTime` and `QMask`.\n**GpsTime** marks a message that "
        f"carries its own UTC. [Columns](columns.md) gives the units.\n\n{messages}\n",
        "columns.md": f"# Columns\n\n{NOTE}\n\nThese are the columns of Towline's tables and CSV files. A prefix "
        "says whose value it is: `Tp` is the tow point, and `Tb` the towed body. The ending `Raw` marks the original "
        f"value, before cleaning.\n\n{columns}\n",
    }


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8")
