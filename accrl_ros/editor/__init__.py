"""`accrl edit`: a page in the browser on which a scenario is drawn, checked and tried."""
