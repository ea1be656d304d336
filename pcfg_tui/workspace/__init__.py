"""What the application shows and changes, kept outside its widgets. Nothing here needs Textual."""
