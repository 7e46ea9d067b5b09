import sys

from csccodec.cli.main import main

sys.exit(main())
