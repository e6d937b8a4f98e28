"""Get the public images that the tests and the benchmarks use.

    python tests/get_images.py [--others] [--clone OWNER/NAME=FOLDER ...]

They come from their own repositories on GitHub, at fixed commits, and each is checked by its
SHA-256. They are under their owners' terms, so do not add them to this project.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import urllib.request
from pathlib import Path

LISTING = Path(__file__).with_name("public-images.json")
FOLDER = Path(__file__).resolve().parent.parent / "public-data"
ADDRESS = "https://raw.githubusercontent.com/{repository}/{commit}/{path}"


def content(repository, commit, path, clone):
    if clone:
        shown = subprocess.run(
            ["git", "-C", clone, "show", f"{commit}:{path}"], capture_output=True
        )
        if shown.returncode:
            raise OSError(shown.stderr.decode(errors="replace").strip())
        return shown.stdout
    address = ADDRESS.format(repository=repository, commit=commit, path=path)
    with urllib.request.urlopen(address, timeout=60) as response:
        return response.read()


def get_all(listing, folder, clones, with_others):
    """Yields a line for each file that could not be had. Files that are there already stay."""
    for repository, entry in listing.items():
        for name, (path, digest) in entry["files"].items():
            target = folder / name
            is_there = target.exists() and hashlib.sha256(target.read_bytes()).hexdigest() == digest
            if is_there or (name.startswith("others/") and not with_others):
                continue
            try:
                data = content(repository, entry["commit"], path, clones.get(repository))
            except OSError as error:
                yield f"{repository}, {path}: {error}"
                continue
            if hashlib.sha256(data).hexdigest() != digest:
                yield f"{repository}, {path}: its SHA-256 is not the listed one"
                continue
            target.parent.mkdir(parents=True, exist_ok=True)
            part = target.with_suffix(".part")
            part.write_bytes(data)
            part.replace(target)


def main():
    listing = json.loads(LISTING.read_text())
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--others", action="store_true", help="also get the benchmarks' twenty further photographs"
    )
    parser.add_argument(
        "--clone",
        action="append",
        default=[],
        metavar="OWNER/NAME=FOLDER",
        help=f"take a repository's files from a local clone. They are: {', '.join(listing)}",
    )
    arguments = parser.parse_args()
    clones = dict(clone.partition("=")[::2] for clone in arguments.clone)
    if not (clones.keys() <= listing.keys() and all(clones.values())):
        parser.error(f"--clone takes OWNER/NAME=FOLDER, for one of {', '.join(listing)}")
    folder = Path(os.environ.get("XTCORE_TEST_DATA", FOLDER))
    failures = list(get_all(listing, folder, clones, arguments.others))
    if failures:
        sys.exit("\n".join(failures))
    print(f"The images are in {folder}")


if __name__ == "__main__":
    main()
