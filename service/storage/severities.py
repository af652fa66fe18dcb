"""The severity of the warnings that stored format 1 kept without one.

A warning states its own severity where it is raised, so these lists never grow.
"""

from collections.abc import Iterable

_SERIOUS = frozenset(
    """
    ageing_out_of_range amplitude_at_bound checksum_mismatch electrode_poorly_fitted
    f0_not_fixed high_pass_destroys_apd impedance_sign_doubtful inductive_spectrum no_beats
    no_capture not_a_map ring_raises_signal wave_escaped
    """.split()  # noqa: SIM905
)
_NOTES = frozenset(
    """
    afterhyperpolarisation amplifier_filter_remains band_capped band_pass_corner_not_fixed
    below_threshold circuit_parameter_not_fixed column_constant column_missing column_skipped
    companion_assumed discharge_list_cut duplicate_times encoding_assumed files_skipped
    first_order_undefined first_sweep_used force_channel_assumed grid_rounded high_pass_undone
    hold_from_rate impedance_infinite impedance_per_area impedance_rows_dropped incomplete_beats
    inductive_points inequality_not_tested kramers_kronig_inconclusive last_row_incomplete
    low_amplitude mains_hum missing_samples muaps_overlap no_general_model
    no_leading_positive_phase no_rest no_voltage_unit parts_skipped pressure_assumed rate_drift
    rate_replaced rate_unknown rest_excluded sensitivity_inside_fibre serial_correlation
    several_holds shapes_not_unique sheet_assumed spikes_limited stimulus_artefact sweep_aborted
    t0_at_bound table_ends_early table_transposed term_not_fixed text_lines_skipped time_gaps
    time_restarts time_unit_unknown times_shifted trace_inverted unit_assumed units_skipped
    units_told_apart unpaired_units unsorted_times
    """.split()  # noqa: SIM905
)


def with_severities(stored: Iterable[dict[str, str]]) -> list[dict[str, str]]:
    """The stored warnings in their own order and words, each with a severity."""
    return [one if "severity" in one else one | {"severity": _of(one["code"])} for one in stored]


def _of(code: str) -> str:
    if code in _SERIOUS:
        return "serious"
    return "note" if code in _NOTES else "caution"
