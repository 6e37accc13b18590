"""What keeps a workspace sound: refusing lost data and work too large for memory, and pruning."""
