import sys

from doi_model.cli import main

sys.exit(main())
