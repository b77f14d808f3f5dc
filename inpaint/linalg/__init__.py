"""Observed entries, factored tensors, their products and partial SVDs. Everything here is float32."""
