"""What every layer may use: errors, files, settings, progress and compilation."""
