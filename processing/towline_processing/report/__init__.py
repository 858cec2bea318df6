"""The survey report: each line's figures against the tolerances, its verdict, and the page that shows them."""
