"""`ridge check`: what a job will cost, and all that is wrong with it."""

import re

from support import job, ridge, write

FAULTY = """
temperatures = [300, -5]
presure = "1 bar"
priority = 99
gases = ["He", "Unobtainium", { name = "N2", radius = 500 }]
levels.high = "gfn7"
pore = { file = "absent.xyz" }
integration = { max_points = 2, tolerance = 3 }
corrections.friction_per_ps = -1
"""


def errors(tmp_path, text):
    (file := tmp_path / "job.toml").write_text(text)
    return re.findall(r"^  ([^:]+): ", ridge("check", file, code=1).stderr, re.M)


def prices(tmp_path, body):
    rows = [
        re.split(r"\s{2,}", row.strip())
        for row in ridge("check", write(tmp_path / "job.json", body)).stdout.split("\n")
    ]
    return {tuple(row[:-1][:2]): float(row[-1]) for row in rows if len(row) > 1 and re.fullmatch(r"\d+\.\d+", row[-1])}


def test_all_errors_are_listed_at_once(tmp_path):
    assert set(errors(tmp_path, FAULTY)) == {
        "temperatures[1]",
        "presure",
        "priority",
        "gases[1].name",
        "gases[2].radius",
        "levels.high",
        "pore.file",
        "integration.max_points",
        "integration.tolerance",
        "corrections.friction_per_ps",
    }


def test_one_slip_is_one_error(tmp_path):
    sound = {"temperatures": "300", "gases": '"He"', "pore": '"c2n"', "levels.high": '"gfn2"'}
    slips = [
        {"temperature": "300", "temperatures": None},
        {"pore": '{ bultin = "c2n" }'},
        {
            "pore": '"absent.xyz"',
            "levels.high": '{ method = "lj", pairs = { "He-Mo" = { sigma = 3, epsilon = 0.003 } } }',
        },
    ]
    for slip in slips:
        (file := tmp_path / "job.toml").write_text("\n".join(f"{k} = {v}" for k, v in (sound | slip).items() if v))
        assert " errors:" not in ridge("check", file, code=1).stderr


def test_the_factors_and_pyscf_have_prices(tmp_path):
    """The study of the paper's pore took 83 s for a point."""
    high = {"program": "pyscf", "method": "b97-d", "basis": "cc-pvdz"}
    body = job(high, gases=["N2"], method="l1", max_points=22) | {"pore": "c33h12", "corrections": {}}
    found = prices(tmp_path, body)
    assert 0.5 < next(hours for key, hours in found.items() if key[0] == "high level") * 3600 / 22 / 83 < 2
    own = {key[0] for key, hours in found.items() if "Ridge's numerics" in key and hours > 0}
    assert own == {"fits", "sheet factor", "flexibility factor", "quantum factor", "passage factor", "loading factor"}
    assert abs(2 * found["in all",] - sum(found.values())) < 0.01
    larger = prices(tmp_path, body | {"levels": {"high": high | {"basis": "def2-tzvp"}}})
    assert larger["in all",] > 3 * found["in all",]
