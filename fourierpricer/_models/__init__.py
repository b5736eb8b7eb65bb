"""One module a model. The formulas are in fourierpricer_kernels.models."""
