"""The flexibility factor against GFN-FF insertions into Langevin runs of the empty pore."""

from harness import ROOT, Json, only, rows_of, running, structure

Row = dict[str, str]


def cases(table: str = "flexible.tsv") -> dict[tuple[str, str], list[Row]]:
    """The reference rows, by pore and gas."""
    found: dict[tuple[str, str], list[Row]] = {}
    for row in rows_of(table):
        found.setdefault((row["pore"], row["gas"]), []).append(row)
    return found


def job(rows: list[Row], method: str = "gfnff") -> Json:
    return {
        "seed": 1,
        "temperatures": [float(row["temperature_k"]) for row in rows],
        "pore": {"text": structure(rows[0]["pore"])},
        "gases": [{"name": rows[0]["gas"]}],
        "levels": {"high": {"program": "xtb", "method": method}},
        "corrections": only("flexibility"),
    }


def main() -> None:
    print("| pore | gas | T, K | factor | reference | ratio |")
    with running(ROOT / "target/bench/flexible") as service:
        service.worker("--slots", "2", only="xtb")
        for (pore, gas), rows in (cases() | cases("rare_shapes.tsv")).items():
            result = service.result(service.submit(job(rows)))
            for at, row in zip(result["gases"][0]["results"], rows, strict=True):
                found, expected = at["flexibility_factor"], float(row["factor"])
                factor = f"{found['value']:.3f} ± {found['error']:.3f}"
                print(
                    f"| {pore} | {gas} | {row['temperature_k']} | {factor} | {expected} | {found['value'] / expected:.2f} |"
                )


if __name__ == "__main__":
    main()
