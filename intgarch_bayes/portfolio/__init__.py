"""The risk of several assets held together, from a fit of each."""
