"""`--compare`."""

import pytest


def widest(out):
    rows = [line.split() for line in out.splitlines() if "widest," in line]
    return {row[1]: [float(cell) for cell in row[2:]] for row in rows}


@pytest.mark.usefixtures("quick_search")
def test_simulate_and_replay_compare_the_methods_on_the_same_data(dio, tmp_path):
    (tmp_path / "cart.yaml").write_text(
        "period: 0.1\n"
        "plant: {A: [[1, 0.1], [0, 1]], B: [[0], [1]], w: 0.01, x0: 1}\n"
        "agents: {a: {C: [[1, 0]], v: 0.1}}\n"
    )
    compared = dio("simulate cart.yaml --steps 60 --compare --log log --out both.csv")
    widths = widest(compared.out)
    assert compared.status == 0 and widths["tight"][1] < widths["paper"][1] / 5
    assert widest(dio("replay cart.yaml log --compare --method paper").out) == widths
    assert not widest(dio("simulate cart.yaml --steps 60 --out one.csv").out)
    assert (tmp_path / "both.csv").read_bytes() == (tmp_path / "one.csv").read_bytes()
