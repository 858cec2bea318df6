"""What an error of SQLite says about its file."""

_OUT_OF_REACH = ("BUSY", "LOCKED", "PROTOCOL", "CANTOPEN", "PERM", "READONLY", "IOERR", "FULL")


def name_of(error: Exception) -> str:
    """Such as `BUSY` or `IOERR_READ`. It is empty for any other kind of error."""
    return str(getattr(error, "sqlite_errorname", "")).removeprefix("SQLITE_")


def is_out_of_reach(error: Exception) -> bool:
    """Whether the cause is a lock, the disk or a permission. The file itself may then be sound."""
    return name_of(error).startswith(_OUT_OF_REACH)
