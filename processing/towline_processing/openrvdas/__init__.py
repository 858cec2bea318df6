"""Turns the cruise file and the device definitions of OpenRVDAS into a survey file."""
