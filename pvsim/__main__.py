"""`python -m pvsim` is the `pvsim` command."""

from pvsim.cli import main

if __name__ == "__main__":
    main(prog_name="pvsim")
