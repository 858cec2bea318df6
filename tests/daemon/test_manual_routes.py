import tempfile

from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from towline_daemon.dashboard.manual_routes import ManualRoutes


async def test_without_a_temporary_folder_the_dashboard_uses_the_surveys(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    app = web.Application()
    app.add_routes(ManualRoutes(tmp_path / "survey").routes())
    async with TestClient(TestServer(app)) as client:
        refused = await client.get("/manual/")
        assert (refused.status, "cannot be built" in await refused.text()) == (503, True)
        (tmp_path / "survey").mkdir()
        assert "The Towline manual" in await (await client.get("/manual/")).text()
    assert list((tmp_path / "survey").iterdir()) == []
