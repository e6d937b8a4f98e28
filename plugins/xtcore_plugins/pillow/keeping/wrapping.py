"""Putting wrappers around Pillow's editing functions, and taking them off again."""

import functools
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from PIL import Image, ImageFile

from xtcore._plugin_api import is_hdr_png

from .. import keeping
from . import TRAIL, KeepHdr, is_inside, unobserved

_CHANNEL_OPERATIONS = (
    *("add", "add_modulo", "darker", "difference", "hard_light", "lighter", "multiply"),
    *("overlay", "screen", "soft_light", "subtract", "subtract_modulo"),
)
# By module and class: each function, and its follower in one of our modules. The others, like
# `rotate` and those of `ImageOps` and `ImageEnhance`, are made of these.
_FOLLOWERS = {
    ("Image", "Image"): {
        "_new": "following.derived",
        "__copy__": "following.copy",
        **{name: f"following.{name}" for name in ("copy", "crop", "resize", "reduce")},
        **{name: f"following.{name}" for name in ("thumbnail", "transpose", "transform")},
        "convert": "colours.convert",
        "filter": "colours.filtered",
        "putalpha": "colours.putalpha",
        **dict.fromkeys(("point", "quantize"), "colours.adjusted"),
        "split": "bands.split",
        "getchannel": "bands.getchannel",
        "paste": "painting.paste",
        "putpixel": "painting.putpixel",
        **dict.fromkeys(("frombytes", "putdata"), "painting.written_back"),
        "__getstate__": "pickling.get_state",
        "save": "saving.save",
    },
    ("Image", ""): {
        "alpha_composite": "painting.alpha_composite",
        "blend": "colours.blend",
        "merge": "bands.merge",
    },
    ("ImageChops", ""): dict.fromkeys(_CHANNEL_OPERATIONS, "colours.combined"),
    ("ImageCms", "ImageCmsTransform"): dict.fromkeys(
        ("apply", "apply_in_place"), "colours.colour_managed"
    ),
}
# The others read only their own image. Searching their arguments would slow down `putpixel`.
_READING_SEVERAL_IMAGES = {
    *("painting.paste", "painting.alpha_composite", "bands.merge", "saving.save"),
    *("colours.blend", "colours.combined", "colours.colour_managed"),
}
_MOST_BANDS = 4

_installed: dict[tuple[Any, str], Any] = {}  # our wrappers, by their owner and their name


class Call(NamedTuple):
    """What a follower gets. It makes the call, and adds its step to the result's edits.

    No follower changes what the call does. Arguments are looked at only in forms that Pillow takes.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]

    def __call__(self) -> Any:
        return self.function(*self.arguments, **self.keywords)

    def values(self, count: int) -> list[Any]:
        """Of the first parameters, in their order, however they were passed."""
        if count <= len(self.arguments):
            return list(self.arguments[:count])
        bound = _signature(self.function).bind(*self.arguments, **self.keywords)
        bound.apply_defaults()
        return list(bound.arguments.values())[:count]


@functools.cache
def _signature(function: Callable[..., Any]) -> Any:
    return import_module("inspect").signature(function)


def set_mode(mode: KeepHdr) -> None:
    keeping.mode = mode
    if mode:
        _wrap_all()
        return
    # What another library has wrapped in its turn stays, and idles.
    for (owner, name), wrapper in list(_installed.items()):
        if vars(owner)[name] is wrapper:
            if isinstance(wrapper, property):
                delattr(owner, name)
            else:
                setattr(owner, name, wrapper.__wrapped__)
            del _installed[owner, name]


def _wrap_all() -> None:
    for (module_name, class_name), followers in _FOLLOWERS.items():
        module = import_module(f"PIL.{module_name}")
        owner = getattr(module, class_name) if class_name else module
        for name, follower in followers.items():
            _install(owner, name, functools.partial(_followed, follower))
    _install(Image.Image, "__setstate__", _restoring)
    # Every plugin's images pass through these two, whenever the plugin is registered.
    _install(ImageFile.ImageFile, "__init__", _opening)
    _install(ImageFile.ImageFile, "load", _loading)
    _install(import_module("PIL.ImageMath")._Operand, "apply", _calculating)
    drawing = import_module("PIL.ImageDraw").ImageDraw
    if (drawing, "draw") not in _installed:
        drawing.draw = _installed[drawing, "draw"] = property(_pen_of, _set_pen)


def _install(owner: Any, name: str, wrap: Callable[[Any], Any]) -> None:
    if (owner, name) not in _installed:
        original = vars(owner)[name]
        _installed[owner, name] = functools.wraps(original)(wrap(original))
        setattr(owner, name, _installed[owner, name])


def _followed(follower: str, original: Callable[..., Any]) -> Callable[..., Any]:
    reads_several = follower in _READING_SEVERAL_IMAGES

    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        if reads_several or not arguments:
            is_followed = _has_trail(arguments) or _has_trail(keywords.values())
        else:
            is_followed = keeping.follows(arguments[0])
        if not is_followed or is_inside.get():
            return original(*arguments, **keywords)
        with unobserved():
            return _function_named(follower)(Call(original, arguments, keywords))

    return wrapper


@functools.cache
def _function_named(name: str) -> Any:
    module, _, function = name.partition(".")
    return getattr(import_module(f".{module}", __package__), function)


def _has_trail(values: Any) -> bool:
    """The images may be arguments, or in a list like the bands that `merge` takes."""
    for value in values:
        if isinstance(value, Image.Image):
            if keeping.follows(value):
                return True
        elif isinstance(value, tuple | list) and _has_trail(value[:_MOST_BANDS]):
            return True
    return False


def _restoring(original: Callable[..., Any]) -> Callable[..., Any]:
    def wrapper(image: Image.Image, state: list[Any]) -> None:
        original(image, state)
        if TRAIL in image.info:
            _function_named("pickling.restore")(image)

    return wrapper


def _opening(original: Callable[..., Any]) -> Callable[..., Any]:
    def wrapper(image: ImageFile.ImageFile, *arguments: Any, **keywords: Any) -> None:
        original(image, *arguments, **keywords)
        if not keeping.mode or is_inside.get():
            return
        if image.format in ("HEIF", "AVIF"):
            _function_named("opening.begin_heif")(image)
        elif image.format == "PNG" and image.fp and is_hdr_png(image.fp):
            _function_named("opening.begin_hdr_png")(image)

    return wrapper


def _loading(original: Callable[..., Any]) -> Callable[..., Any]:
    def wrapper(image: ImageFile.ImageFile) -> Any:
        if not keeping.follows(image):
            return original(image)
        with unobserved():
            pixels = original(image)
        vars(image)[TRAIL].loaded(image)
        return pixels

    return wrapper


def _calculating(original: Callable[..., Any]) -> Callable[..., Any]:
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        result = original(*arguments, **keywords)
        if _has_trail(getattr(each, "im", None) for each in arguments):
            _function_named("colours.calculated")(result.im)
        return result

    return wrapper


def _pen_of(drawing: Any) -> Any:
    """The core of an `ImageDraw`. Its image may have got its HDR after the drawing was begun."""
    if not keeping.follows(drawing._image):
        return vars(drawing)["draw"]
    return _function_named("painting.RecordingPen")(drawing)


def _set_pen(drawing: Any, core: Any) -> None:
    vars(drawing)["draw"] = core
