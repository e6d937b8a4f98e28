"""What differs between systems: files that are open on Windows, and broken dependencies."""

import errno
import os
import textwrap

import numpy as np
import pytest
from PIL import Image
from synthetic import scene

import xtcore
from fresh_python import run_python
from xtcore import formats
from xtcore_plugins.pillow.image import JxtJpegImageFile


def refusing(monkeypatch, name, times):
    """Make a function of `os` fail as on Windows while another program holds the file."""
    real, refusals = getattr(os, name), iter(range(times))

    def change(*paths):
        if next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied", paths[0])
        real(*paths)

    monkeypatch.setattr(os, name, change)


@pytest.fixture
def target(tmp_path):
    (path := tmp_path / "kept.jxt").write_bytes(b"old")
    return path


def test_a_write_waits_for_a_scanner_to_close_the_file(target, monkeypatch):
    refusing(monkeypatch, "replace", 2)
    xtcore.write(target, scene())
    assert [path.read_bytes() for path in target.parent.iterdir()] == [xtcore.encode(scene())]


def test_a_target_that_stays_open_is_named_and_left_whole_and_alone(target, monkeypatch):
    refusing(monkeypatch, "replace", 100)
    refusing(monkeypatch, "unlink", 2)
    with pytest.raises(PermissionError, match="open in a program") as caught:
        xtcore.write(target, scene())
    assert caught.value.filename == str(target)
    assert [path.read_bytes() for path in target.parent.iterdir()] == [b"old"]


def test_a_read_only_temporary_file_is_removed_too(target, monkeypatch):
    def unlink(path, real=os.unlink):
        if not os.stat(path).st_mode & 0o200:
            raise PermissionError(errno.EACCES, "Access is denied", path)
        real(path)

    monkeypatch.setattr(os, "unlink", unlink)
    refusing(monkeypatch, "replace", 100)
    target.chmod(0o444)
    with pytest.raises(PermissionError):
        xtcore.write(target, scene())
    assert os.listdir(target.parent) == [target.name]


def test_an_image_lets_go_of_its_file_once_hdr_has_been_read(target):
    xtcore.write(target, scene())
    with JxtJpegImageFile(target) as image, Image.open(target, formats=["JPEG"]) as stock:
        file = image.fp
        image.hdr()
        assert file.closed
        assert np.array_equal(image, stock)


def without_scipy_and_openexr(code, folder, status=0):
    for name in "scipy", "OpenEXR":
        (folder / f"{name}.py").write_text("raise ImportError('DLL load failed')")
    prelude = "import numpy as np; light = np.geomspace(0.01, 90, 40 * 48 * 3).reshape(40, 48, 3)\n"
    return run_python("-c", prelude + textwrap.dedent(code), folder=folder, status=status)


def test_the_codec_the_plugins_and_the_command_work_without_scipy_and_openexr(tmp_path):
    code = """
        import imageio.v3 as iio, imageio_jxt, pillow_jxt, xtcore, xtcore.cli
        from PIL import Image

        for options in [{"lossless": True}, {"profile": "A"}, {"tonemap": "reinhard02"}]:
            xtcore.decode(xtcore.encode(light.astype("f2"), **options))
        iio.imwrite("a.jxt", light, gain_map=True, colour_space="ACEScg")
        with Image.open("a.jxt") as image:
            image.save("b.jxt", hdr=image.hdr(), quality=50)
        print(iio.imread("b.jxt").shape)
        for line in "decode b.jxt b.hdr", "encode b.hdr c.jxt", "info c.jxt", "--help":
            try:
                xtcore.cli.main(line.split())
            except SystemExit as end:
                assert not end.code, line
    """
    assert without_scipy_and_openexr(code, tmp_path).stdout.startswith("(40, 48, 3)")
    assert xtcore.open(tmp_path / "c.jxt").info.shape == (40, 48, 3)


@pytest.mark.parametrize(
    ("call", "need"),
    [
        ("encode(light, tonemap='durand02')", "the bilateral filter needs SciPy"),
        ("encode(light, tonemap='mantiuk06')", "mantiuk06 needs SciPy"),
        (
            "formats.write('new.exr', light.astype('f2'))",
            "an OpenEXR file needs the package OpenEXR",
        ),
        ("formats.read('old.exr')", "an OpenEXR file needs the package OpenEXR"),
    ],
)
def test_what_needs_a_broken_dependency_says_so(call, need, tmp_path):
    formats.write(tmp_path / "old.exr", scene())
    errors = without_scipy_and_openexr(f"import xtcore; xtcore.{call}", tmp_path, 1).stderr
    expected = f"ImportError: {need}, which cannot be imported: DLL load failed"
    assert errors.splitlines()[-1] == expected
