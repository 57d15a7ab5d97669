"""`accrl bench`: many runs of learning, compared in tables and plots."""
