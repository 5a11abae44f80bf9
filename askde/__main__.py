"""``python -m askde`` is the ``askde`` command."""

from askde.cli import main

if __name__ == "__main__":
    main()
