"""Size a cantilever in libEnsemble: four workers, each given a new design as soon as it is free."""

import math

from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs

import askde_gest

#: Density in kg/m³ and Young's modulus in Pa.
MATERIALS = {"steel": (7850, 210e9), "aluminium": (2700, 70e9), "titanium": (4500, 110e9)}
WORKERS, BUDGET = 4, 80

vocs = VOCS(
    variables={"width": [0.01, 0.1], "height": [0.02, 0.2], "material": set(MATERIALS)},
    constants={"length": 1.5, "load": 2000.0},
    objectives={"mass": "MINIMIZE"},
    constraints={"deflection": ["LESS_THAN", 0.005]},
)


def simulate(design):
    width, height, length = design["width"], design["height"], design["length"]
    if height > 8 * width:  # it buckles sideways, and the solver gives no answer
        return {"mass": math.nan, "deflection": math.nan}
    density, modulus = MATERIALS[design["material"]]
    deflection = 4 * design["load"] * length**3 / (modulus * width * height**3)
    return {"mass": density * width * height * length, "deflection": deflection}


if __name__ == "__main__":
    generator = askde_gest.Generator(vocs, budget=BUDGET, seed=1)
    ensemble = Ensemble(
        libE_specs=LibeSpecs(comms="local", nworkers=WORKERS, disable_log_files=True),
        gen_specs=GenSpecs(generator=generator, vocs=vocs, initial_batch_size=WORKERS),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens, user={"async_return": True}),
        exit_criteria=ExitCriteria(sim_max=BUDGET),
    )
    history, _, _ = ensemble.run()
    done = history[history["sim_ended"]]
    stiff = done[done["deflection"] <= 0.005]
    best = stiff[stiff["mass"].argmin()]
    print(f"{len(done)} simulations; the lightest is {best['mass']:.2f} kg of {best['material']}")
    print(f"width {best['width']:.4f} m, height {best['height']:.4f} m")
