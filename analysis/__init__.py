"""Pure physics: a network or numbers in, a frozen result out."""
