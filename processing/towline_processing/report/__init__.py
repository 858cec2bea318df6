"""The survey report: each line's figures against the tolerances, and the page that shows them."""
