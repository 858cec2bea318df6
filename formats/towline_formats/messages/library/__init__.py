"""The instrument library: a module for each subject, with its layouts and its instruments."""
