"""Run the command line as ``python -m xtc``."""

from xtc.cli import main

if __name__ == "__main__":
    main(prog_name="xtc")
