"""systemd units for the services. Those in `systemd/` are these, with the default paths."""

import re
from collections.abc import Iterable
from pathlib import Path

from towline_formats.errors import InputError
from towline_processing.survey import Survey

_HARDENING = """\
NoNewPrivileges=yes
CapabilityBoundingSet=
ProtectSystem=strict
ProtectHome=read-only
ReadWritePaths={writable}
ProtectKernelTunables=yes
ProtectKernelModules=yes
ProtectControlGroups=yes
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK
RestrictNamespaces=yes
RestrictSUIDSGID=yes
LockPersonality=yes
SystemCallArchitectures=native
SystemCallFilter=~@clock @module @mount @raw-io @reboot @swap
"""
_WITH_PORTS = """\
# PrivateDevices would hide the serial and PPS devices, and ProtectClock would deny them.
SupplementaryGroups=dialout
"""
_RELOADS = "ExecReload=/bin/kill -HUP $MAINPID\n"
_SERVICES = {
    "log": ("logger", _WITH_PORTS + _RELOADS + "Nice=-10\nOOMScoreAdjust=-900\nLimitNOFILE=8192\n"),
    "live": ("live QC and positions", _WITH_PORTS + _RELOADS),
    "dashboard": ("dashboard", _RELOADS + "PrivateDevices=yes\n"),
    "influx": ("export to InfluxDB", "PrivateDevices=yes\nNice=10\n"),
}


def _quoted(path: Path | str, prefix: str = "") -> str:
    text = prefix + str(path).replace("%", "%%")
    if re.search(r"[\x00-\x1f$]", text):
        raise InputError(f"{path!r}: a unit file cannot hold this path")
    return '"{}"'.format(re.sub(r'["\\]', r"\\\g<0>", text)) if re.search(r"""[\s"'\\;]""", text) else text


def writable_folders(survey: Survey) -> list[Path]:
    log = survey.log
    names = filter(None, (".", log.dir, log.copy, *(mirror.dir for mirror in log.mirrors)))
    addresses = [survey.bus_address, survey.live_address] if survey.bus else [survey.live_address]
    sockets = [each.removeprefix("ipc://") for each in addresses if each.startswith("ipc:///")]
    files = filter(None, (survey.live.database, survey.project.lines, *sockets))
    folders = [survey.resolve(name).resolve() for name in names] + [
        survey.resolve(name).resolve().parent for name in files
    ]
    return [folder for folder in folders if not any(other in folder.parents for other in folders)]


def unit_files(program: Iterable[str], survey: Path, writable: list[Path], user: str) -> dict[str, str]:
    """The text of each unit, by file name."""
    if not re.fullmatch(r"[A-Za-z_][\w.-]*", user) or user == "root":
        raise InputError(f"{user!r} is not the name of an unprivileged user")
    command = " ".join(map(_quoted, program))
    # The dash lets a service start while a second disk is absent.
    hardening = _HARDENING.format(writable=" ".join(_quoted(folder, "-") for folder in dict.fromkeys(writable)))
    return {
        f"towline-{name}.service": f"""\
[Unit]
Description=Towline {description}
StartLimitIntervalSec=0

[Service]
Type=notify
User={user}
ExecStart={command} {name} {_quoted(survey)}
Restart=always
RestartSec=1
WatchdogSec=60
{particular}{hardening}
[Install]
WantedBy=multi-user.target
"""
        for name, (description, particular) in _SERVICES.items()
    }
