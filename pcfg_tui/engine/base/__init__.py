"""What every floor uses: errors, limits, cancellation, caches, arrays and tables."""
