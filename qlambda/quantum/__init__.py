"""Linear algebra that knows nothing of terms: gates, states, kernels and channels."""
