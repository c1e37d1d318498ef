"""What every package uses: errors, parameter objects, spelling hints and progress."""
