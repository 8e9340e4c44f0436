"""Run the command line from a checkout: `python cli.py --help`."""

from rscale_py.commands import main

if __name__ == "__main__":
    main()
