"""The bundled study `topologies`, with its verdict."""

from runs import Runs, table


def measure(runs: Runs) -> str:
    keys = {"stop": {"work": runs.scaled(150_000, least=6000)}}
    result = runs.bundled_study("topologies", keys, runs.scaled(10))
    rows = []
    for row in result.variants:
        interval = f"{row['median_low']:.1f} to {row['median_high']:.1f}" if row["median_low"] else ""
        rows.append([row["variant"], f"{row['median']:.1f}", interval, f"{row['final_diversity']:.3f}"])
    verdict = "".join(f"- {finding}\n" for finding in result.findings)
    return f"{table(['Variant', 'Median AEP, GWh', '95 % interval', 'Final diversity'], rows)}\n{verdict}"
