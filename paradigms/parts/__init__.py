"""Game rules and scenery that belong to one protocol."""
