def row(measure: str, figure: str, limit: str = "") -> None:
    print(f"| {measure} | {figure} | {limit} |", flush=True)
