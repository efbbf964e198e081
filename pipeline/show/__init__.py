"""Result files, summaries and reports."""
