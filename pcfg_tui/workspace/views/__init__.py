"""What each pane shows, computed off the screen's thread from the engine's answers."""
