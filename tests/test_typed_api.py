"""Every public function shows its options to `help()` and to a type checker."""

import inspect
import pydoc
import re
import typing
from dataclasses import fields

import xtcore
from fresh_python import run_python
from resources import ROOT
from xtcore import batch, formats, metrics, preview, sheets, tonemap

ENCODING = {field.name for field in fields(xtcore.Options)}


def keywords(function):
    found = inspect.signature(function).parameters.values()
    return {each.name for each in found if each.kind is each.KEYWORD_ONLY}


def public_objects():
    for module in xtcore, batch, formats, metrics, preview, sheets, tonemap:
        own = [n for n, v in vars(module).items() if getattr(v, "__module__", 0) == module.__name__]
        names = getattr(module, "__all__", own)
        yield from (getattr(module, name) for name in names if not name.startswith("_"))


def test_signatures_have_every_option_that_is_passed_on():
    assert keywords(xtcore.encode) == keywords(xtcore.write) == ENCODING
    assert keywords(formats.write) >= ENCODING
    assert keywords(formats.convert) == keywords(formats.read) | keywords(formats.write)
    assert keywords(batch.convert_all) >= keywords(formats.convert)
    assert keywords(tonemap.apply) == {"bits"}.union(*map(keywords, tonemap.OPERATORS.values()))


def test_help_shows_and_explains_each_option_of_encode():
    assert re.search(r"quality: int \| None = 85", pydoc.render_doc(xtcore.encode))
    assert [n for n in ENCODING if not re.search(f":param {n}:|`{n}`", xtcore.encode.__doc__)] == []
    assert typing.get_type_hints(xtcore.encode).keys() >= ENCODING


def test_only_functions_that_call_one_of_the_callers_take_any_keyword():
    functions = filter(inspect.isfunction, public_objects())
    are_open = {f.__name__ for f in functions if inspect.getfullargspec(f).varkw}
    assert are_open == {"apply", "mse_tm", "convert_all"}


def test_every_public_class_and_function_has_a_docstring_of_its_own():
    objects = [
        each
        for each in public_objects()
        if (inspect.isclass(each) or inspect.isfunction(each))
        and not typing.get_origin(each)  # Python 3.10 takes an alias for a class
    ]
    assert len(objects) > 50
    assert [o for o in objects if not o.__doc__ or o.__doc__.startswith(f"{o.__name__}(")] == []


CALLS = {
    "xtcore.encode(a, {})": ("quality=80", "qualty=80", "quality='high'"),
    "xtcore.write('a', a, {})": ("lossless=True", "losless=True"),
    "xtcore.replace_metadata('a', {})": ("comment='b'", "coment='b'"),
    "xtcore.formats.write('a', a, {})": ("effort=1", "efort=1"),
    "xtcore.formats.convert('a', 'b', {})": ("half=True, effort=1", "halve=True"),
    "xtcore.batch.convert_all([], {})": ("quality=80", "qualty=80"),
    "xtcore.tonemap.apply(a, 'drago03', {})": ("bias=0.5", "bais=0.5"),
    "xtcore.tonemap.apply(a, lambda x, mine: x, {})": ("mine=1",),
    "xtcore.metrics.mse_tm(a, a, {})": ("contrast=3", "contrst=3"),
}


def test_mypy_takes_the_options_and_rejects_misspelt_ones(tmp_path):
    lines, wrong = ["import numpy, xtcore; a = numpy.ones(1)"], set()
    for call, (right, *mistakes) in CALLS.items():
        lines.append(call.format(right))
        for mistake in mistakes:
            lines.append(call.format(mistake))
            wrong.add(len(lines))
    (tmp_path / "app.py").write_text("\n".join(lines))
    command = "-m", "mypy", "--follow-imports=silent", "app.py"
    report = run_python(*command, folder=tmp_path, status=1, MYPYPATH=str(ROOT)).stdout
    assert set(map(int, re.findall(r"^app.py:(\d+): error", report, re.M))) == wrong, report
