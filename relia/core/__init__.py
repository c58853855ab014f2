"""What every layer shares: errors, limits, result rows, the traits of measures, and descriptions of pictures."""
