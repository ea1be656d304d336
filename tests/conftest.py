import os
import tempfile


def pytest_configure(config):
    """Before any test is collected, since some modules load a grammar as they are imported."""
    if hasattr(config, "workerinput"):  # Workers inherit the folder, so a grammar is read once.
        return
    folder = tempfile.TemporaryDirectory(prefix="pcfg-tui-cache-")
    config.add_cleanup(folder.cleanup)
    os.environ["PCFG_TUI_CACHE"] = folder.name
    os.environ["SSH_CONNECTION"] = "tests"  # so that copying leaves the real clipboard alone
