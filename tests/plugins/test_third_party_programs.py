"""Other people's code, unmodified, on JPEG XT files under both names."""

import io
from pathlib import Path

import numpy as np
import pytest
from plugin_samples import (
    SIZE,
    assert_same,
    on_disk,
    reference,
    reference_with_alpha,
    scene,
    stock_pixels,
    vector,
)

import xtcore

NAMES = pytest.mark.parametrize("name", ["a.jxt", "a.jpg"])


@NAMES
def test_matplotlib_reads_the_picture_with_alpha_unless_it_is_named_a_jpeg(name):
    from matplotlib.image import imread

    assert_same(imread(on_disk(vector("hdr-c"), name)), stock_pixels("hdr-c"))
    expected = reference_with_alpha("alpha-8") if name == "a.jxt" else stock_pixels("alpha-8")
    assert_same(imread(on_disk(vector("alpha-8"), name)), expected)


def test_matplotlib_writes_jxt():
    from matplotlib.image import imread, imsave

    imsave("a.jxt", scene(4, np.uint8), pil_kwargs={"lossless": True})
    assert_same(imread("a.jxt"), scene(4, np.uint8))


@NAMES
def test_scikit_image_reads_the_full_image(name):
    from skimage.io import imread

    assert_same(imread(on_disk(vector("hdr-c"), name)), reference("hdr-c"))
    assert imread(name, as_gray=True).shape == SIZE[::-1]


def test_scikit_image_writes_jxt():
    from skimage.io import imread, imsave

    imsave("a.jxt", scene())
    assert np.median(np.abs(imread("a.jxt") / scene() - 1)) < 0.05


@NAMES
@pytest.mark.parametrize("content", ["hdr-c", "alpha-16-all-layers"])
def test_django_accepts_an_upload_as_a_jpeg(name, content):
    from django import forms
    from django.conf import settings
    from django.core.files.images import get_image_dimensions
    from django.core.files.uploadedfile import SimpleUploadedFile, TemporaryUploadedFile

    if not settings.configured:
        settings.configure(USE_I18N=False)

    class Form(forms.Form):
        photo = forms.ImageField()

    data = vector(content)
    with TemporaryUploadedFile(name, "", len(data), None) as large:
        large.write(data)
        large.flush()
        for upload in SimpleUploadedFile(name, data), large:
            form = Form(files={"photo": upload})
            assert form.is_valid(), form.errors
            photo = form.cleaned_data["photo"]
            assert (photo.content_type, photo.image.size) == ("image/jpeg", SIZE)
    assert get_image_dimensions(io.BytesIO(data)) == SIZE
    assert get_image_dimensions(on_disk(data, name)) == SIZE


@NAMES
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_imageios_oldest_calls_read_the_full_image(name):
    import imageio

    assert_same(imageio.imread(on_disk(vector("hdr-c"), name)), reference("hdr-c"))
    assert_same(imageio.mimread(name)[0], reference("hdr-c"))


@pytest.fixture(params=["hdr-c", "alpha-8", "alpha-16-all-layers"])
def jpg_in_the_named_view(request, pillow_jxt):
    pillow_jxt.register(view="named")
    return Path(on_disk(vector(request.param), "a.jpg"))


def test_python_pptx_embeds_the_file(jpg_in_the_named_view):
    from pptx import Presentation

    deck = Presentation()
    shape = deck.slides.add_slide(deck.slide_layouts[6]).shapes.add_picture("a.jpg", 0, 0)
    assert (shape.image.ext, shape.image.blob) == ("jpg", jpg_in_the_named_view.read_bytes())


def test_img2pdf_makes_one_page_of_the_file_itself(jpg_in_the_named_view):
    import img2pdf
    import pikepdf

    document = img2pdf.convert("a.jpg")
    assert len(pikepdf.open(io.BytesIO(document)).pages) == 1
    assert jpg_in_the_named_view.read_bytes() in document


def test_reportlab_takes_a_stream_for_a_jpeg(jpg_in_the_named_view):
    from reportlab.lib.utils import ImageReader

    data = jpg_in_the_named_view.read_bytes()
    assert ImageReader(io.BytesIO(data)).jpeg_fh().read() == data


@pytest.mark.parametrize("name", ["hdr-c", "alpha-8-grey", "alpha-16-all-layers"])
def test_naparis_plugin_engine_finds_the_reader_and_gets_each_layer(name):
    import npe2

    npe2.PluginManager.instance().discover()
    *layers, (image, settings, _) = npe2.read([on_disk(vector(name), "a.jxt")], stack=False)
    expected = [f"a {layer}" for layer in xtcore.open("a.jxt").layers]
    assert [each["name"] for _, each, _ in reversed(layers)] == expected
    assert_same(np.atleast_3d(image)[..., :3], np.atleast_3d(reference(name)))
    assert (settings["name"], settings["rgb"]) == ("a", "grey" not in name)
    assert not any(each["visible"] for _, each, _ in layers)
