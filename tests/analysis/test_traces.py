import numpy as np
import pytest
import skrf

from resobench import InputError
from resobench.analysis.traces import all_traces, measured_traces, ports_of, select, single_trace

F = np.array([1e9, 2e9, 3e9])
A, B = np.array([0.1j, 0.2, -0.3]), np.array([0.5, 0.6j, 0.7])


def two_port(s11, s21, s12, s22):
    s = np.stack(np.broadcast_arrays(s11, s12, s21, s22), axis=-1).reshape(-1, 2, 2)
    return skrf.Network(f=F, f_unit="Hz", s=s)


@pytest.mark.parametrize("reverse", [(0, 0), (1, 1), (B, A)])
def test_filler_and_copies_are_not_measurements(reverse):
    assert [t.parameter for t in measured_traces(two_port(A, B, *reverse))] == ["S11", "S21"]


def test_selecting_goes_by_name_and_offers_what_there_is():
    network = two_port(A, B, 0, 0)
    assert select(network, "s21").s.tolist() == B.tolist()
    with pytest.raises(InputError, match=r"S22 was not measured.*S11, S21"):
        select(network, "S22")
    with pytest.raises(InputError, match="has no S11"):
        select(single_trace(F, B, "S21"), "S11")
    assert select(single_trace(F, B, None), "S21").parameter == "S21"
    assert ports_of("S10,2") == (10, 2)


def test_only_a_varying_positive_real_trace_lacks_phase():
    lacks = [
        all_traces(single_trace(F, s + 0j, "S11"))[0].magnitude_only
        for s in (abs(A), A, F * 0 + 0.3)
    ]
    assert lacks == [True, False, False]
