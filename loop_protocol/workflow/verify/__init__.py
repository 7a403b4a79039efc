"""`verify`: the checks of `protocol/formats.md`, in its order. Each fails closed."""
