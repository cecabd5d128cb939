"""Stand-ins for a participant: a simulated person and a recorded one."""
