"""What every package uses: errors, immutable data, display, threads and compiling."""
