"""``python -m driftline`` is the command line."""

from driftline.cli.main import run

if __name__ == "__main__":
    run()
