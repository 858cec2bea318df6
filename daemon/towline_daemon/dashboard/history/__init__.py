"""What charts and tracks are made of: the archive of the logs, and what the bus has brought since."""
