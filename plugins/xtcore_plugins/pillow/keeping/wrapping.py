"""Putting wrappers around Pillow's editing functions, and taking them off again."""

import functools
from collections.abc import Callable
from importlib import import_module
from typing import Any

from PIL import Image

from .. import keeping
from . import TRAIL, KeepHdr, is_inside, unobserved

_CHANNEL_OPERATIONS = (
    *("add", "add_modulo", "darker", "difference", "hard_light", "lighter", "multiply"),
    *("overlay", "screen", "soft_light", "subtract", "subtract_modulo"),
)
# By module and class: each function, and its follower in `following`. The others, like `rotate`
# and those of `ImageOps` and `ImageEnhance`, are made of these.
_FOLLOWERS = {
    ("Image", "Image"): {
        "_new": "derived",
        "__copy__": "copy",
        "__getstate__": "get_state",
        **{name: name for name in ("copy", "crop", "resize", "reduce", "thumbnail", "transpose")},
        **{name: name for name in ("transform", "paste", "convert", "putalpha")},
        "filter": "filtered",
        **dict.fromkeys(("point", "quantize"), "adjusted"),
        **dict.fromkeys(("split", "getchannel"), "bands"),
    },
    ("Image", ""): {name: name for name in ("alpha_composite", "blend", "merge")},
    ("ImageChops", ""): dict.fromkeys(_CHANNEL_OPERATIONS, "combined"),
    ("ImageCms", "ImageCmsTransform"): dict.fromkeys(("apply", "apply_in_place"), "colour_managed"),
    ("ImageDraw", "ImageDraw"): {"__init__": "start_drawing"},
}

_installed: dict[tuple[Any, str], Any] = {}  # our wrappers, by their owner and their name


def set_mode(mode: KeepHdr) -> None:
    keeping.mode = mode
    if not mode:
        # What another library has wrapped in its turn stays, and idles.
        for (owner, name), wrapper in list(_installed.items()):
            if vars(owner)[name] is wrapper:
                setattr(owner, name, wrapper.__wrapped__)
                del _installed[owner, name]
        return
    _install(Image.Image, "__setstate__", _restoring)
    for (module_name, class_name), followers in _FOLLOWERS.items():
        module = import_module(f"PIL.{module_name}")
        owner = getattr(module, class_name) if class_name else module
        for name, follower in followers.items():
            _install(owner, name, functools.partial(_followed, follower))


def _install(owner: Any, name: str, wrap: Callable[[Any], Any]) -> None:
    if (owner, name) not in _installed:
        original = vars(owner)[name]
        _installed[owner, name] = functools.wraps(original)(wrap(original))
        setattr(owner, name, _installed[owner, name])


def _followed(follower: str, original: Callable[..., Any]) -> Callable[..., Any]:
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        if is_inside.get() or not (_has_trail(arguments) or _has_trail(keywords.values())):
            return original(*arguments, **keywords)
        from . import following

        with unobserved():
            return getattr(following, follower)(following.Call(original, arguments, keywords))

    return wrapper


def _has_trail(values: Any) -> bool:
    """The images may be arguments, or the bands that `merge` takes."""
    for value in values:
        if isinstance(value, tuple | list) and value:
            value = value[0]
        if isinstance(value, Image.Image) and TRAIL in vars(value):
            return bool(keeping.mode)
    return False


def _restoring(original: Callable[..., Any]) -> Callable[..., Any]:
    def wrapper(image: Image.Image, state: list[Any]) -> None:
        original(image, state)
        if TRAIL in image.info:
            from .following import restore

            restore(image)

    return wrapper
