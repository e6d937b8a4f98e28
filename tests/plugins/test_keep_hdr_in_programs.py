"""Unchanged programs keep the HDR under `jxt run --keep-hdr`."""

from pathlib import Path

import browser
import pytest
from command_runs import python
from patchwork import KINDS, kind_of, layered, stops_off

pytestmark = pytest.mark.slow

THUMBNAILERS = Path(__file__).with_name("thumbnailers.py")


def thumbnails(source, flag):
    Path("photo.jpg").write_bytes(source)
    run = python("-m", "xtcore", "run", flag, THUMBNAILERS, "photo.jpg", "out", text=True)
    assert (run.returncode, "XTWarning" in run.stderr) == (0, False), run.stderr
    found = {path.stem: path.read_bytes() for path in Path("out").glob("*.jpg")}
    assert len(found) == 8
    return found


@pytest.mark.parametrize("kind", KINDS)
def test_thumbnailers_keep_what_the_source_had(kind):
    for name, data in thumbnails(source := KINDS[kind](6), "--keep-hdr").items():
        assert kind_of(data) == kind_of(source), name
        assert stops_off(data) < 0.15, name


def test_chromium_shows_their_thumbnails_in_hdr():
    found = thumbnails(KINDS["both"](), "--keep-hdr=gain-map")
    drawn = browser.drawn([(data, 3) for data in found.values()])
    for (name, data), light in zip(found.items(), drawn, strict=True):
        assert (kind_of(data), stops_off(data, light) < 0.15) == ((False, True), True), name


def test_a_spawned_worker_and_a_program_that_imports_the_plugin_have_the_mode_too():
    Path("photo.jpg").write_bytes(layered())
    Path("app.py").write_text(
        "import multiprocessing\n"
        "import pillow_jxt\n"
        "from PIL import Image\n"
        "def turn(image): return image.rotate(180)\n"
        "if __name__ == '__main__':\n"
        "    with multiprocessing.get_context('spawn').Pool(1) as pool:\n"
        "        pool.apply(turn, [Image.open('photo.jpg').reduce(2)]).save('out.jpg')\n"
    )
    run = python("-m", "xtcore", "run", "--keep-hdr", "app.py", text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert stops_off(Path("out.jpg").read_bytes()) < 0.15
