"""Other people's thumbnailers, called as their manuals say. Nothing here knows of xtcore.

python thumbnailers.py PHOTOGRAPH FOLDER
"""

import io
import shutil
import sys
from pathlib import Path

import django
from django.conf import settings
from django.core.files.base import ContentFile
from PIL import Image


def by_pilkit(path):
    from pilkit.processors import Adjust, ProcessorPipeline, ResizeToFill, ResizeToFit, Transpose
    from pilkit.utils import save_image

    pipelines = {
        "pilkit": [Transpose(), ResizeToFill(200, 200)],
        "pilkit-mat": [ResizeToFit(300, 300, mat_color="white"), Adjust(sharpness=1.1)],
    }
    for name, processors in pipelines.items():
        with Image.open(path) as image:
            result = ProcessorPipeline(processors).process(image)
            yield name, save_image(result, io.BytesIO(), "JPEG", {"quality": 90}).getvalue()


def by_easy_thumbnails(path):
    from easy_thumbnails.files import get_thumbnailer

    thumbnailer = get_thumbnailer(ContentFile(path.read_bytes()), relative_name=path.name)
    for name, more in {"easy": {}, "easy-smart": {"crop": "smart", "sharpen": True}}.items():
        yield name, thumbnailer.generate_thumbnail({"size": (240, 240)} | more).file.read()


def by_sorl(path):
    from sorl.thumbnail import get_thumbnail

    shutil.copy(path, Path(settings.MEDIA_ROOT, "source.jpg"))
    yield "sorl", get_thumbnail("source.jpg", "240x200", crop="center").read()


def by_willow(path):
    from willow.image import Image as WillowImage

    with path.open("rb") as file:
        image = WillowImage.open(file).auto_orient().crop((10, 10, 370, 370)).resize((200, 200))
        yield "willow", image.save_as_jpeg(io.BytesIO()).f.getvalue()


def by_sigal(path):
    from sigal.image import generate_image, generate_thumbnail
    from sigal.settings import create_settings

    target = Path(settings.MEDIA_ROOT, "gallery.jpg")
    generate_image(str(path), str(target), create_settings(img_size=(400, 400)), {"quality": 90})
    yield "sigal", target.read_bytes()
    generate_thumbnail(str(target), str(small := target.with_stem("small")), (200, 150))
    yield "sigal-twice", small.read_bytes()


def main(source, folder):
    (media := folder / "media").mkdir(parents=True)
    settings.configure(
        INSTALLED_APPS=["easy_thumbnails", "sorl.thumbnail"],
        MEDIA_ROOT=media,
        THUMBNAIL_KVSTORE="sorl.thumbnail.kvstores.dbm_kvstore.KVStore",
        THUMBNAIL_DBM_FILE=str(media / "store"),
        THUMBNAIL_DEBUG=True,
    )
    django.setup()
    for thumbnailer in by_pilkit, by_easy_thumbnails, by_sorl, by_willow, by_sigal:
        for name, data in thumbnailer(source):
            (folder / f"{name}.jpg").write_bytes(data)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
