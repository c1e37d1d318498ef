"""The test benches that every topology shares."""
