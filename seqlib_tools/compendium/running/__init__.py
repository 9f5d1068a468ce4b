"""`seqlib reproduce`: run notebooks through papermill, and move their files in."""
