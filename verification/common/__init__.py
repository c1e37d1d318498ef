"""What every check uses: statuses, cores, text files and the disk."""
