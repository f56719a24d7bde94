"""The command line."""

from geobeta.cli.entry import main
