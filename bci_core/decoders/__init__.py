"""Decoders, as scikit-learn estimators, and the models that hold them."""
