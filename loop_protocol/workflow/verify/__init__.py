"""`verify`. `procedure` lists the checks of `protocol/formats.md` in order. Each fails closed."""
