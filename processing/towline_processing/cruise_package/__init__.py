"""`towline package`: a cruise's raw logs, inventory, watch log and navigation as a BagIt bag."""
