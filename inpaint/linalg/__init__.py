"""Observed entries, factored tensors, their products, partial SVDs, and kernels for small systems and patches.

Everything here is float32. Only this package knows how wide the processor's vectors are.
"""
