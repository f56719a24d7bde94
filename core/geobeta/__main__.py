import sys

from geobeta.cli import main

sys.exit(main())
