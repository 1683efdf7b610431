"""Our 95% ranges for the optima of public two-stage problems, beside those of Linderoth, Shapiro and Wright (2006)."""

import argparse
from pathlib import Path

from common import markdown

import edpcp

EXACT = {"lands_3scen": 381.853, "lands_3scen_blocks": 381.853, "int_farmer": -108390, "sslp_5_25_50": -121.6}
PUBLISHED = {
    "lands": (225.60, 225.64),
    "gbd": (1655.628, 1655.628),
    "20term": (254259.83, 254317.11),
    "ssn": (9.74, 9.935),
    "storm": (15498583.9, 15498758.52),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help=f"holds a folder of SMPS files for any of: {', '.join(EXACT | PUBLISHED)}"
    )
    folder, rows = parser.parse_args().folder, []
    for name, known in EXACT.items():
        if (folder / name).is_dir():
            print(f"{name}: {edpcp.solve(folder / name, method='exact').value.estimate:.3f}; known {known}", flush=True)
    for name, (least, most) in PUBLISHED.items():
        for sampler in ("lhs", "mc") if (folder / name).is_dir() else ():
            result = edpcp.solve(folder / name, sampler=sampler, seed=1, time_limit=290)
            low, high, digits = (
                -float("inf") if result.bound is None else result.bound,
                result.value.high,
                2 * (most < 1e4),
            )
            ranges = (f"{a:,.{digits}f} to {b:,.{digits}f}" for a, b in ((low, high), (least, most)))
            verdict = "yes" if low <= most and least <= high else "NO"
            rows.append(
                [
                    name,
                    sampler,
                    *ranges,
                    verdict,
                    f"{100 * (high - low) / high:.3f}%",
                    f"{result.seconds:.0f}",
                    result.stopped_by,
                ]
            )
    markdown(["Problem", "Sampler", "Our range", "Published", "Overlap", "Width", "s", "Stopped by"], rows)
