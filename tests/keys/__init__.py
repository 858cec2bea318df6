"""Every key of the survey file, with a change of it that processing must follow, or else the test of its effect."""
