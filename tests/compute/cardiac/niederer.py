"""The benchmark of Niederer et al. (2011), doi:10.1098/rsta.2011.0139, as a request.

The expected times come from another solver of the same scheme, in double precision.
"""

import numpy as np

MONODOMAIN_S_PER_M = np.array([0.133418, 0.017606, 0.017606])
BIDOMAIN = {"sigma_i_s_per_m": [0.17, 0.019, 0.019], "sigma_e_s_per_m": [0.62, 0.24, 0.24]}
POINTS_MM = [[x, y, z] for z in (0, 3) for x in (0, 20) for y in (0, 7)] + [[10, 3.5, 1.5]]

# By spacing in mm, step in ms, and whether the four conductivities of the bidomain are used.
ACTIVATION_MS = {
    (0.5, 0.05, False): [1.30, 121.40, 47.08, 133.72, 34.42, 122.95, 56.71, 134.78, 63.59],
    (0.2, 0.05, False): [1.30, 40.80, 37.60, 56.59, 11.45, 42.82, 39.07, 57.65, 25.53],
    (0.2, 0.05, True): [1.30, 40.75, 37.59, 55.59, 11.41, 42.78, 38.81, 56.70, 25.08],
    (0.2, 0.01, False): [1.24, 39.70, 35.02, 53.10, 11.12, 41.45, 36.35, 54.03, 23.87],
    (0.1, 0.01, False): [1.24, 31.03, 33.17, 44.66, 9.45, 32.55, 34.43, 45.62, 20.89],
    (0.1, 0.005, False): [1.23, 30.79, 32.80, 44.17, 9.38, 32.28, 34.05, 45.12, 20.67],
}


def request(dx_mm, dt_ms, is_bidomain=False):
    """It runs until just after the last point fires."""
    doubled = (2 * MONODOMAIN_S_PER_M).tolist()
    return {
        "tissue_mm": [20, 7, 3],
        "bath_mm": 0,
        "electrodes": [],
        "dx_mm": dx_mm,
        "dt_ms": dt_ms,
        "cell_model": "ten_tusscher",
        "sigma_i_s_per_m": doubled,
        "sigma_e_s_per_m": doubled,
        "surface_to_volume_per_cm": 1400,
        "stimulus": {"box_mm": [1.5, 1.5, 1.5], "amplitude_ua_per_cm2": 35.714, "duration_ms": 2},
        "settle_ms": 0,
        "cycle_length_ms": int(max(ACTIVATION_MS[dx_mm, dt_ms, is_bidomain])) + 2,
        "probes_mm": POINTS_MM,
    } | (BIDOMAIN if is_bidomain else {})


def share_of_tolerance(result, expected_ms):
    """The worst point's error, over what is allowed: 0.5% or 0.05 ms, whichever is more."""
    found_ms = np.array([probe["activation_ms"] for probe in result["probes"]])
    return float(
        np.max(np.abs(found_ms - expected_ms) / np.maximum(0.005 * np.array(expected_ms), 0.05))
    )
