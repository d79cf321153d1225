"""The corrected permeance against molecules counted through periodic sheets."""

from harness import ROOT, Json, dilute, rows_of, running, structure

Row = dict[str, str]


def cases() -> dict[tuple[str, str], list[Row]]:
    """The reference rows, by sheet and gas."""
    found: dict[tuple[str, str], list[Row]] = {}
    for row in rows_of("passages.tsv"):
        found.setdefault((row["sheet"], row["gas"]), []).append(row)
    return found


def job(rows: list[Row], friction: float = 1.0) -> Json:
    return {
        "seed": 1,
        "temperatures": sorted({float(row["temperature_k"]) for row in rows}),
        "pore": {"text": structure(rows[0]["sheet"])},
        "gases": [{"name": rows[0]["gas"]}],
        "levels": {"high": {"program": "builtin", "method": "lj"}},
        "corrections": dilute("sheet", "passage") | {"friction_per_ps": friction},
    }


def ratio(result: Json, row: Row) -> float:
    """The prediction over the count. One job gives both its own friction and none."""
    at = next(at for at in result["gases"][0]["results"] if at["temperature_k"] == float(row["temperature_k"]))
    predicted: float = at["corrected_permeance_mol_m2_s_pa"]["value"]
    if float(row["friction_per_ps"]) != result["friction_per_ps"]:
        predicted *= at["frictionless_passage_factor"]["value"] / at["passage_factor"]["value"]
    return predicted / float(row["permeance_mol_m2_s_pa"])


def main() -> None:
    print("| sheet | gas | T, K | plain / count | corrected / count at 1/ps | with no friction | error of the counts |")
    with running(ROOT / "target/bench/passages") as service:
        service.worker("--slots", "2")
        for (sheet, gas), rows in cases().items():
            result = service.result(service.submit(job(rows)))
            for at in result["gases"][0]["results"]:
                own = [row for row in rows if float(row["temperature_k"]) == at["temperature_k"]]
                plain = at["permeance_mol_m2_s_pa"]["value"] / float(own[0]["permeance_mol_m2_s_pa"])
                ratios = " | ".join(f"{ratio(result, row):.2f}" for row in own)
                error = 100 * max(float(row["relative_error"]) for row in own)
                print(f"| {sheet} | {gas} | {at['temperature_k']:.0f} | {plain:.2f} | {ratios} | {error:.0f} % |")


if __name__ == "__main__":
    main()
