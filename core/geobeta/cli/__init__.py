"""The ``geobeta`` command."""

from geobeta.cli.entry import main
