"""One module a model: log M(z) = log E[exp(z x)], with x = log(S_T / F)."""
