"""What the matplotlib plots share, and a plot of tracks. Each kind of survey has its own plots in its package."""
