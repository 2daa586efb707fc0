"""The model functions: arguments in, Fit out. Internal; use them as `tailreg.rq` and so on."""
