"""`python -m xtcore` is the `jxt` command."""

from .cli import main

if __name__ == "__main__":
    main()
