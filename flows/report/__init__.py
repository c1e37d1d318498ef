"""What a run looks like: `report.html`, its plots, and pictures of layouts."""
