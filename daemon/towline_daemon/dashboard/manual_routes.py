"""The manual at `/manual/`. It is built when somebody first asks for it, and then kept in memory."""

import asyncio
import mimetypes
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from aiohttp import web

from towline_daemon.diagnostics import log


def _scratch_folder(second_choice: Path) -> TemporaryDirectory[str]:
    """Under systemd the usual folder for temporary files is read-only."""
    try:
        return TemporaryDirectory(prefix="towline-manual-")
    except OSError:
        return TemporaryDirectory(prefix=".towline-manual-", dir=second_choice)


def _read_all(folder: Path) -> dict[str, bytes]:
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


class ManualRoutes:
    def __init__(self, survey_folder: Path) -> None:
        self._survey_folder = survey_folder
        self._files: dict[str, bytes] = {}
        self._building = asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/manual", self._front_page), web.get("/manual/{name:.*}", self._file)]

    async def _front_page(self, _: web.Request) -> web.Response:
        raise web.HTTPFound("manual/")

    async def _file(self, request: web.Request) -> web.Response:
        async with self._building:
            try:
                self._files = self._files or await self._build()
            except OSError as error:
                log.warning("the manual cannot be built: %s", error)
                raise web.HTTPServiceUnavailable(
                    text=f"The manual cannot be built: {error}. `towline manual FOLDER` writes it to another disk."
                ) from None
        name = request.match_info["name"] or "index.html"
        if name not in self._files:
            raise web.HTTPNotFound(text="The manual has no such page.")
        return web.Response(body=self._files[name], content_type=mimetypes.guess_type(name)[0])

    async def _build(self) -> dict[str, bytes]:
        with _scratch_folder(self._survey_folder) as folder:
            command = (sys.executable, "-P", "-m", "towline_daemon.manual", folder)
            process = await asyncio.create_subprocess_exec(*command, stderr=asyncio.subprocess.PIPE)
            try:
                _, errors = await process.communicate()
            finally:
                if process.returncode is None:
                    process.kill()
            if process.returncode:
                raise OSError(errors.decode(errors="replace").strip().rpartition("\n")[2] or "it was stopped")
            return await asyncio.to_thread(_read_all, Path(folder))
