"""Lets `python -m sierra` stand in for the `sierra` command."""

from sierra.cli import main

if __name__ == "__main__":
    main()
