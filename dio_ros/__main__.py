import sys

from dio_ros.cli.main import main

sys.exit(main())
