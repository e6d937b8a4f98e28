import pytest
from command_runs import light, write_exr

import xtcore


@pytest.fixture(autouse=True)
def folder_with_samples(tmp_path, monkeypatch):
    """Each test runs in a folder that has in.exr and, made from it, in.jxt."""
    monkeypatch.chdir(tmp_path)
    write_exr("in.exr", light())
    xtcore.write("in.jxt", light())
