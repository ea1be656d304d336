"""`python -m pcfg_tui` is the `pcfg-tui` command."""

from pcfg_tui.commands.main import main

if __name__ == "__main__":
    main()
