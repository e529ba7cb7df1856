"""200 lines of 20 parts over 60 months, with 10 million units: the time and the peak memory."""

import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import fastwarranty as fw

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from companies import ALL, Part, simulate

PARTS = tuple((f"part {k + 1}", Part(0.0045, 0.6 + 0.1 * k, 20 + 15 * k)) for k in range(20))


def write(folder):
    company = simulate(replace(ALL, months=60, lines=200, sold=800, parts=PARTS), 1)
    company.claims.to_csv(folder / "claims.csv", index=False)
    return company.options, company.to_come["Amount"].sum()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        with ProcessPoolExecutor(1) as pool:  # whose memory is not counted
            options, paid = pool.submit(write, Path(folder)).result()
        start = time.perf_counter()
        data = fw.read(Path(folder) / "claims.csv", **options)
    books = fw.reserve(fw.repaired(fw.Weibull), data, seed=1, threads=2, progress=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{data.units:,} units, {data.repairs:,} claims")
    print(f"{time.perf_counter() - start:.0f} s, {peak:.2f} GB")
    print(f"closing {books.closing:,.0f} {books.quantile([0.05, 0.95]).round()}, paid {paid:,.0f}")
