"""`towline dashboard`: the page that the watchkeeper keeps open, and Prometheus metrics."""
