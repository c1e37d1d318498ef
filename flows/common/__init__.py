"""Numbers and findings as text, for the commands, the reports and the packages alike."""
