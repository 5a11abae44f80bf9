"""Find the airfoils that give the most lift for their drag. Run it again to resume."""

import argparse
from pathlib import Path

import numpy as np
import section
from matplotlib.figure import Figure

import askde


def draw(start, front, path):
    """Draw the front, and beside it the sections at its ends and at its best ratio."""
    drag, lift = np.array([best.values for best in front]).T
    chosen = {"most lift": -1, "best L/D": (lift / drag).argmax(), "least drag": 0}
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    axes = figure.subplot_mosaic([["front", name] for name in chosen], width_ratios=[1, 1.1])
    plane = axes["front"]
    plane.plot(1e4 * drag, lift, ".", color="0.3", markersize=4, label=f"{len(front)} sections")
    (start_drag, start_lift), _ = section.drag_and_lift(start)
    plane.plot(1e4 * start_drag, start_lift, "x", color="0.45", label="NACA 2412")
    for number, (name, row) in enumerate(chosen.items()):
        colour, shape = f"C{number}", section.outline(front[row].x).T
        plane.plot(1e4 * drag[row], lift[row], "o", color=colour)
        axes[name].plot(*section.outline(start).T, "--", color="0.45", linewidth=0.8)
        axes[name].fill(*shape, facecolor=(colour, 0.15), edgecolor=colour, linewidth=1.6)
        axes[name].set(aspect="equal", ylim=(-0.06, 0.19))
        axes[name].set_title(f"{name}: lift {lift[row]:.2f}, drag {1e4 * drag[row]:.1f} counts")
        axes[name].set_axis_off()
    plane.set(xlabel="drag coefficient, in counts of 0.0001", ylabel="lift coefficient")
    plane.grid(alpha=0.3)
    plane.legend(loc="lower right")
    figure.savefig(path, dpi=110)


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

    start = section.naca("2412")
    result = askde.minimize(
        section.drag_and_lift,
        section.BOUNDS,
        direction=["minimize", "maximize"],
        reference=[0.009, 0.5],  # no section with more drag or less lift is of interest
        x0=start,
        constraints=True,
        budget=options.budget,
        seed=1,
        checkpoint=options.output / "front.json",
        progress=True,
    )
    print(f"{result.message} Evaluations: {result.nfev}. On the front: {len(result.front)}.")
    if not result.front:
        return

    table, picture = options.output / "front.csv", options.output / "front.png"
    rows = [[*best.values, *best.x] for best in result.front]
    header = ",".join(["drag", "lift", *result.front[0].params])
    np.savetxt(table, rows, fmt="%.17g", delimiter=",", header=header, comments="")
    draw(start, result.front, picture)
    print(f"Wrote {table} and {picture}")


if __name__ == "__main__":
    main()
