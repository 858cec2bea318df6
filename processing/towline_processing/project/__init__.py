"""What runs a survey file: the line store, the cache of decoded logs, and the stages."""
