"""Programs that worked with a release still give the numbers that it gave.

The numbers were printed by the released code. They are never written again from later code.
"""

import pytest
from numpy.testing import assert_allclose

from tests.released.programs import PROGRAMS, run

GAVE = {
    # Version 0.1
    "collocate_different_quantities": [
        0.07209556,
        0.1609123,
        0.2898445,
        1,
        1.099239,
        0.9076246,
        1.448676,
    ],
    "correlate_wind_with_waves": [0.8909929],
    "check_save_and_clean": [2972, 1.4253, 0.9906667, 142],
    "score_a_table_against_a_grid": [1.5, 2.5, 0.5],
    "draw_a_contour": [5.692938, 8.762746],
    "build_and_describe_spectra": [3, 7.892425, 358.3516, 31.12301],
    # Version 0.2
    "run_the_qartod_checks": [2783, 151, 35, 31],
    "flag_what_a_packed_file_calls_invalid": [0, 2500, 1, 2994, 1.448263],
    "collocate_in_centimetres_with_the_range_of_metres": [3000, 7.209556, 16.09123, 28.98445],
    "collocate_directions": [1.127369, 2.959394, 5.844529],
}


@pytest.mark.parametrize(
    "program",
    [program for programs in PROGRAMS.values() for program in programs],
    ids=lambda program: program.__name__,
)
def test_a_program_gives_what_its_release_gave(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_allclose(run(program), GAVE[program.__name__], rtol=1e-6)
