"""The published trial lists and settings. ``bci copy`` puts them where you can edit them."""
