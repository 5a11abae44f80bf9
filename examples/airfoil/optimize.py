"""Maximise an airfoil's lift over drag, starting from NACA 2412. Run it again to resume."""

import argparse
import dataclasses
from pathlib import Path

import numpy as np
import section
from matplotlib.figure import Figure

import askde


def draw(start, result, path):
    """Draw both shapes, and the best ratio against the evaluations."""
    figure = Figure(figsize=(8, 5.6), layout="constrained")
    shapes, progress = figure.subplots(2, height_ratios=[1, 1.2])
    for name, design, style in [
        ("NACA 2412", start, {"color": "0.45", "linestyle": "--", "linewidth": 1.2}),
        ("best", result.x, {"color": "C0", "linewidth": 2}),
    ]:
        label = f"{name}: L/D = {section.analyse(design)[0]:.1f}"
        shapes.plot(*section.outline(design).T, label=label, **style)
    shapes.fill(*section.outline(result.x).T, color="C0", alpha=0.12)
    shapes.set(aspect="equal", xlabel="x / chord", ylabel="y / chord")
    shapes.set(xlim=(-0.02, 1.02), ylim=(-0.08, 0.18))
    shapes.legend(loc="upper right", frameon=False)
    progress.step(np.arange(1, result.nfev + 1), result.history, where="post")
    progress.set(xlabel="evaluations", ylabel="best L/D within the limits", xlim=(0, None))
    progress.grid(alpha=0.3)
    figure.savefig(path, dpi=120)


def maximize(checkpoint, **options):
    if not checkpoint.exists() or askde.Optimizer.load(checkpoint).direction == "maximize":
        return askde.maximize(section.performance, section.BOUNDS, checkpoint=checkpoint, **options)
    # A run that askde 0.1 began minimizes the negated ratio.
    result = askde.minimize(section.evaluate, section.BOUNDS, checkpoint=checkpoint, **options)
    return dataclasses.replace(result, fun=-result.fun, history=-result.history)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=2000, help="evaluations, resumed ones too")
    parser.add_argument(
        "--output", type=Path, default=Path(__file__).parent / "output", help="folder for results"
    )
    options = parser.parse_args()
    if options.budget < 1:
        parser.error("--budget must be at least 1")
    options.output.mkdir(parents=True, exist_ok=True)
    checkpoint = options.output / "checkpoint.json"
    if checkpoint.exists():
        print(f"Resuming from {checkpoint}; delete it to start afresh.")

    start = section.naca("2412")
    result = maximize(
        x0=start,
        constraints=True,
        budget=options.budget,
        seed=1,
        checkpoint=checkpoint,
        progress=True,
    )
    print(f"{result.message} Evaluations: {result.nfev}.")
    if result.x is None:
        return

    for name, design in [("NACA 2412", start), ("best", result.x)]:
        ratio, moment, confidence = section.analyse(design)
        print(f"{name:10} L/D {ratio:6.1f}   moment {moment:.3f}   confidence {confidence:.2f}")
    coordinates, picture = options.output / "airfoil.dat", options.output / "airfoil.png"
    np.savetxt(coordinates, section.outline(result.x), fmt="%.6f", header="askde", comments="")
    draw(start, result, picture)
    print(f"Wrote {coordinates} and {picture}")


if __name__ == "__main__":
    main()
