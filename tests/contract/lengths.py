"""How long a run must be to show what a test of restarts looks for."""


def long_run(name, evaluations):
    """The trust region restarts every 40 or so evaluations on a sphere, and each is slow."""
    return evaluations // 8 if name == "trust-region" else evaluations
