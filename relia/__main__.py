from relia.cli import main

raise SystemExit(main())
