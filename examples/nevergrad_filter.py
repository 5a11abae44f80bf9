"""Design a low-pass filter with Nevergrad: the flattest delay that meets a gain specification."""

import nevergrad as ng
import numpy as np
from scipy import signal

import askde_nevergrad  # noqa: F401 - it fills the registry

# Frequencies are shares of the Nyquist frequency, and gains are in dB.
PASSBAND, STOPBAND = np.linspace(0.01, 0.2, 40), np.linspace(0.35, 0.99, 80)
MOST_RIPPLE, LEAST_ATTENUATION = 1.0, 40.0


def response(design, frequencies):
    sections = signal.iirfilter(
        design["order"],
        design["cutoff"],
        rp=design["ripple"],
        rs=design["attenuation"],
        btype="lowpass",
        ftype=design["family"],
        output="sos",
    )
    return signal.sosfreqz(sections, frequencies, fs=2)[1]


def gain(design, frequencies):
    return 20 * np.log10(np.abs(response(design, frequencies)) + 1e-300)


def delay_spread(design):
    """Return how far the group delay varies over the passband, in samples."""
    phase = np.unwrap(np.angle(response(design, PASSBAND)))
    return float(np.ptp(np.diff(phase) / np.diff(np.pi * PASSBAND)))


def excess_ripple(design):
    return np.abs(gain(design, PASSBAND)).max() - MOST_RIPPLE


def missing_attenuation(design):
    return gain(design, STOPBAND).max() + LEAST_ATTENUATION


parametrization = ng.p.Dict(
    family=ng.p.Choice(["butter", "cheby1", "cheby2", "ellip"]),
    order=ng.p.Scalar(lower=2, upper=10).set_integer_casting(),
    cutoff=ng.p.Scalar(lower=0.15, upper=0.45),
    ripple=ng.p.Log(lower=1e-3, upper=1),
    attenuation=ng.p.Scalar(lower=30, upper=80),
)
parametrization.random_state.seed(1)

optimizer = ng.optimizers.registry["askde.auto"](parametrization, budget=200)
constraints = [excess_ripple, missing_attenuation]
design = optimizer.minimize(delay_spread, constraint_violation=constraints).value
print(design)
print(f"The delay varies by {delay_spread(design):.2f} samples.")
print("Margins in dB:", [round(-float(constraint(design)), 3) for constraint in constraints])
