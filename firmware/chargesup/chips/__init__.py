"""One module a chip. `interface.pyi` says what each states, and `defaults` what it may leave out."""
