"""Parts of circuits that several amplifiers share, or that are added to any of them."""
