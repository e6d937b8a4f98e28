"""`xtcore_plugins.runner` against the interpreter that it imitates."""

import os
import py_compile
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from plugin_samples import on_disk, vector

from fresh_python import run_python

pytestmark = pytest.mark.slow

RUN = ("-m", "xtcore", "run")
APP = """
import sys
import neighbour
print(__name__, __file__, sys.argv, sys.path[0], sys.modules["__main__"].neighbour.VALUE)
sys.exit(7)
"""


@pytest.mark.parametrize("command", [["folder/app.py"], ["-m", "app"]])
def test_a_program_sees_what_it_would_see_under_python(command):
    for folder in Path(), Path("folder"):
        folder.mkdir(exist_ok=True)
        (folder / "app.py").write_text(APP)
        (folder / "neighbour.py").write_text(f"VALUE = {str(folder)!r}")
    command = [*command, "--help", "two words", "--", "-m", ""]
    assert run_python(*RUN, *command, status=7).stdout == run_python(*command, status=7).stdout


def test_a_program_that_imports_no_plugin_has_both():
    on_disk(vector("hdr-c"))
    Path("app").mkdir()
    Path("app/__main__.py").write_text(
        "import imageio.v3 as iio, PIL.Image\n"
        "print(iio.imread('picture.jxt').dtype, PIL.Image.open('picture.jxt').format)"
    )
    assert run_python(*RUN, "app").stdout == "float32 JXT\n"


def test_a_programs_exception_is_reported_as_by_python():
    Path("app.py").write_text("open('missing')")
    assert run_python(*RUN, "app.py", status=1).stderr == run_python("app.py", status=1).stderr


@pytest.mark.parametrize(
    ("arguments", "message"), [([], "usage"), (["-m"], "usage"), (["missing.py"], "no such file")]
)
def test_a_wrong_command_line_exits_with_2(arguments, message, capsys):
    from xtcore_plugins.runner import run

    with pytest.raises(SystemExit, match="2"):
        run(arguments)
    assert message in capsys.readouterr().err


LOOK = """
import io
def look(_=None):
    import imageio.v3 as iio, PIL.Image
    stream = io.BytesIO(open("picture.jxt", "rb").read())
    formats = [PIL.Image.open(source).format for source in ("picture.jxt", stream)]
    return " ".join([str(iio.imread("picture.jxt").dtype), *formats])
"""


def test_every_kind_of_worker_gets_the_plugins():
    on_disk(vector("hdr-c"))
    Path("app.py").write_text(f"""{LOOK}
if __name__ == "__main__":
    import multiprocessing, subprocess, sys
    for method in multiprocessing.get_all_start_methods():
        with multiprocessing.get_context(method).Pool(1) as pool:
            print(pool.apply(look))
    subprocess.run([sys.executable, "-c", "import app; print(app.look())"], check=True)
""")
    assert set(run_python(*RUN, "app.py").stdout.splitlines()) == {"float32 JXT JPEG"}


@pytest.mark.parametrize(
    ("first", "stream"),
    [
        ("import PIL.ImageFile", "JPEG"),
        ("import PIL.MpoImagePlugin", "JPEG"),
        ("import imageio.plugins.pillow", "JPEG"),
        ("import imageio_jxt", "JPEG"),
        ("import xtcore.formats", "JPEG"),
        ("import pillow_jxt", "JXT"),
        ("look(); import pillow_jxt", "JXT"),
        (
            "import pickle, PIL.Image; pickle.loads(pickle.dumps(PIL.Image.open('picture.jxt')))",
            "JPEG",
        ),
    ],
)
def test_the_view_is_named_unless_the_program_imports_the_plugin(first, stream):
    on_disk(vector("hdr-c"))
    Path("app.py").write_text(f"{LOOK}\n{first}\nprint(look())")
    result = run_python(*RUN, "app.py")
    assert (result.stdout, result.stderr) == (f"float32 JXT {stream}\n", "")


def test_a_worker_still_runs_the_environments_own_sitecustomize():
    Path("own").mkdir()
    Path("own/sitecustomize.py").write_text("MARK = 'own'")
    child = "import sitecustomize, sys; print(sitecustomize.MARK, sys.path)"
    Path("app.py").write_text(
        f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])"
    )
    path = os.pathsep.join(["own", *sys.path])
    expected = run_python("app.py", PYTHONPATH=path).stdout
    assert expected.startswith("own")
    assert run_python(*RUN, "app.py", PYTHONPATH=path).stdout == expected


def test_autoload_serves_a_whole_environment_lazily_until_it_is_turned_off():
    def printed(*arguments):
        python = Path("env", "Scripts" if os.name == "nt" else "bin", "python")
        result = subprocess.run([python, *arguments], capture_output=True, text=True, check=True)
        assert result.stderr == ""
        return result.stdout.strip()

    on_disk(vector("hdr-c"))
    venv.create("env")
    packages = Path(printed("-c", "import sysconfig; print(sysconfig.get_path('purelib'))"))
    ours = packages / "a.pth"
    ours.write_text(f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})")
    autoload, look = ("-m", "xtcore", "autoload"), ("-c", f"{LOOK}print(look())")
    modules = "-c", "import sys; print(*sys.modules)"
    before = set(printed(*modules).split())
    assert "is off" in printed(*autoload, "status")
    assert "is on" in printed(*autoload, "on") == printed(*autoload, "status")
    assert printed(*look) == "float32 JXT JPEG"
    assert set(printed(*modules).split()) - before == {"xtcore_plugins", "xtcore_plugins.autoload"}
    assert "is off" in printed(*autoload, "off")
    assert printed(*look) == "uint8 JPEG JPEG"
    flags = "--keep-hdr=gain-map", "--hdr-min-side=64", "--gain-map-headroom=1.5"
    assert printed(*autoload, "on", *flags).endswith(" and ".join(flags))
    settings = "import PIL.JpegImagePlugin, xtcore_plugins.pillow.keeping as k; print(k.settings)"
    assert printed("-c", settings) == "{'hdr_min_side': 64, 'gain_map_headroom': 1.5}"
    assert "--keep-hdr=all" in printed(*autoload, "on", "--keep-hdr")
    program = "from PIL import Image; Image.open('picture.jxt').rotate(180).save('out.jpg')"
    assert printed("-W", "error", "-c", program) == ""
    assert b"RESI" in Path("out.jpg").read_bytes() or b"FINE" in Path("out.jpg").read_bytes()
    on_disk(vector("idr-16-grey"))
    assert printed(*autoload, "on", "--view", "data").endswith(", with --view=data")
    assert printed("-c", "from PIL import Image; print(Image.open('picture.jxt').mode)") == "I;16"
    ours.unlink()
    assert printed("-c", "print('quiet without xtcore')") == "quiet without xtcore"


@pytest.mark.parametrize("command", [["app.py"], ["-m", "app"], ["app.pyc"]])
def test_the_main_module_outlives_its_last_line(command):
    Path("app.py").write_text(
        "import atexit, pickle\ndef job(): pass\natexit.register(lambda: print(pickle.dumps(job)))"
    )
    py_compile.compile("app.py", "app.pyc")
    assert run_python(*RUN, *command).stdout == run_python(*command).stdout != ""
