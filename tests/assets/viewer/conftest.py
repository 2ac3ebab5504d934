import json
import socket
import threading
import urllib.error
import urllib.request
from contextlib import ExitStack, contextmanager
from datetime import date
from urllib.parse import urlencode

import polars as pl
import pytest
import uvicorn

from tests.assets.conftest import Project
from wsa_assets._viewer.app import Viewer

ODD_NAMES = ["</script><b id=injected>x</b>", "=A1 & b/c?d#e+f%20", " {{ 7 * 7 }} é東京"]


class Site:
    """A project's viewer, on a port of its own."""

    def __init__(self, root):
        self.root = root

    def url(self, path, /, **parameters):
        return f"{self.root}{path}?{urlencode(parameters)}".rstrip("?")

    def get(self, path, /, method="GET", headers=None, **parameters):
        request = urllib.request.Request(
            self.url(path, **parameters), None, headers or {}, method=method
        )
        try:
            with urllib.request.urlopen(request) as answer:
                return answer.status, answer.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def json(self, path, **parameters):
        status, text = self.get(path, format="json", **parameters)
        assert status == 200, text
        return json.loads(text)


@contextmanager
def serving(project, drafts):
    viewer = Viewer(project.settings, drafts)
    server = uvicorn.Server(uvicorn.Config(viewer.application(), log_level="error", lifespan="off"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield Site(f"http://127.0.0.1:{listener.getsockname()[1]}")
        finally:
            server.should_exit = True
            thread.join()
            viewer.close()


@pytest.fixture(scope="module")
def serve():
    with ExitStack() as servers:
        yield lambda project, drafts=False: servers.enter_context(serving(project, drafts))


@pytest.fixture(scope="module")
def office(tmp_path_factory, shops, edit):
    """Three awkward names and their total: four vintages, a proposal, and a draft with a slip."""
    project = Project(tmp_path_factory.mktemp("office"))
    project.names = names = [name.strip() for name in ODD_NAMES]
    project.configure(
        f'country = "US"\n[totals.all]\nof = {json.dumps(names)}\n'
        '[series.all]\ntitle = "<i>Every</i> shop"\n'
        '[checks]\nstale_after_days = 0\n[release]\nhold = "suspect"'
    )
    data = shops.with_columns(pl.col("series").replace(["a", "b", "c"], names))
    for weeks in (4, 3, 2):
        project.refresh(edit.without_last(data, weeks))
    data = edit.with_value(data, date(2020, 4, 4), 1234.0)
    project.refresh(edit.without_last(data, 1))
    project.command("review", "--propose")
    project.refresh(edit.with_value(data, data["date"][-1], 987_654.0))
    assert (project.release.status, project.release.vintage) == ("held", 4)
    return project
