"""What `resobench.design` and `resobench.extract` are made of."""
