"""Results as terminal text, JSON, DataFrames, Markdown, spreadsheets and pages."""
