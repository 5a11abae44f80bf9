"""Small CUTEst problems, for askde and COBYQA: ``python -m benchmarks.cutest``."""
