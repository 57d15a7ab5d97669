"""The report: one HTML file that opens without a network. Needs neither Spot nor numba."""
