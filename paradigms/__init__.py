"""One script a protocol. Each defines ``PARADIGM``; what only it needs lies in `paradigms.parts`."""
