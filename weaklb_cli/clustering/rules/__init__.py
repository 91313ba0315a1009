"""What a cluster must meet beyond its size, or pays for beyond its distances. A file a rule."""
