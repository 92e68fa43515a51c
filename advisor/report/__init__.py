"""Results as terminal text, Markdown, HTML, JSON and CSV. Nothing here decides or computes."""
