import sys

from flows.cli import program

sys.exit(program())
