"""HR and UHR streamer surveys: shot QC, geometry and deliverables. `towline process` runs them from `[streamer]`."""
