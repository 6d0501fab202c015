import sys

from fairaudit._cli import main

sys.exit(main())
