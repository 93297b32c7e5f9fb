"""Turns a folder of pipestab results into one self-contained HTML report."""
