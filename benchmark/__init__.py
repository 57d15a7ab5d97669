"""The tables of the manual. `python -m benchmark` measures them."""
