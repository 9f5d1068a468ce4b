"""Tests that come from none of the five papers, and the adapter to groups, sides and batches."""
