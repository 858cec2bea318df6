"""CURVE keys, in ZeroMQ's own certificate files."""

import os
import re
from pathlib import Path

import zmq
from zmq.auth.certs import load_certificate

from towline_formats.errors import InputError, unwritable

_Z85_KEY = re.compile(r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}")


def create(stem: Path) -> tuple[Path, Path]:
    """Write `stem.key` and `stem.key_secret`, which only its owner can read."""
    paths = stem.with_name(f"{stem.name}.key"), stem.with_name(f"{stem.name}.key_secret")
    if taken := [path for path in paths if path.exists()]:
        raise InputError(f"{taken[0]}: exists, and a key is never overwritten")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    text = f'curve\n    public-key = "{public}"\n'
    try:
        stem.parent.mkdir(parents=True, exist_ok=True)
        for path, mode, content in zip(
            paths, (0o644, 0o600), (text, f'{text}    secret-key = "{secret}"\n'), strict=True
        ):
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "w") as file:
                file.write(content)
    except OSError as error:
        raise unwritable(stem, error) from None
    return paths


def _certificate(path: Path) -> tuple[bytes, bytes | None]:
    try:
        keys = load_certificate(path)
    except (OSError, ValueError, IndexError):
        raise InputError(f"{path}: is not a readable key file; `towline keygen` makes one") from None
    if not all(_Z85_KEY.fullmatch(key.decode("latin-1")) for key in keys if key is not None):
        raise InputError(f"{path}: the key is damaged")
    return keys


def pair(path: Path) -> tuple[bytes, bytes]:
    """Public and secret key."""
    public, secret = _certificate(path)
    if secret is None:
        raise InputError(f"{path}: holds no secret key; name the .key_secret file")
    return public, secret


def public_key(text: str, folder: Path) -> bytes:
    """A key as it is written, or from a file."""
    return text.encode() if _Z85_KEY.fullmatch(text) and not text.endswith(".key") else _certificate(folder / text)[0]
