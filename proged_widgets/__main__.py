"""`python -m proged_widgets`, for where the `proged-widgets` command is not on the PATH."""

from proged_widgets.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
