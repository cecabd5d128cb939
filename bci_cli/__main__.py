import sys

from bci_cli.main import main

sys.exit(main())
