"""Measures each contender with pytest-benchmark, beside a calibration workload."""

import os
import statistics
import time
import tracemalloc

CORES = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


def use_cores(count):
    """Peers' own thread pools inherit this, so that none gets more cores than its row says."""
    if CORES:
        os.sched_setaffinity(0, CORES[:count])


use_cores(1)

# Holding ours to AVX2 holds the peers too. They read these as they load.
IS_HELD_TO_AVX2 = os.environ.get("FASTWARRANTY_ISA") == "avx2"
if IS_HELD_TO_AVX2:
    os.environ.update(
        NPY_DISABLE_CPU_FEATURES="X86_V4 AVX512F AVX512CD AVX512_SKX AVX512_ICL AVX512_SPR",
        OPENBLAS_CORETYPE="Haswell",
        NUMBA_CPU_NAME="haswell",
        NUMBA_CPU_FEATURES="+avx2,+fma",
        XLA_FLAGS="--xla_cpu_max_isa=AVX2",
    )

import guard  # noqa: E402
import pytest  # noqa: E402
import tables  # noqa: E402
from numpy.lib.introspect import opt_func_info  # noqa: E402

from fastwarranty._kernels import runtime  # noqa: E402

ROWS, CLOCKS, SCALING, NOTES, VERDICT = [], {}, {}, [], []
SECONDS_A_ROW = 1.0


def pytest_addoption(parser):
    group = parser.getgroup("fastwarranty")
    group.addoption("--smoke", action="store_true", help="run everything once, to see that it runs")
    group.addoption("--guard-save", metavar="FILE", help="save this run's calibrated times")
    group.addoption("--guard-compare", metavar="FILE", help="fail if slower than a saved run")
    group.addoption(
        "--guard-limit", type=float, default=1.15, help="the slowdown that fails (1.15)"
    )
    group.addoption("--guard-partial", action="store_true", help="let saved rows be missing")


def pytest_configure(config):
    config.addinivalue_line("markers", "guarded: one of the rows that the regression guard runs")
    options = config.option
    options.smoke |= options.benchmark_disable and not options.benchmark_enable
    if options.smoke and (options.guard_save or options.guard_compare):
        raise pytest.UsageError("The guard needs times. Drop --smoke and --benchmark-disable.")
    # Our tables take the place of pytest-benchmark's own, unless something in that was asked for.
    asked = options.benchmark_compare, options.benchmark_cprofile, options.benchmark_histogram
    options.benchmark_quiet |= not any(asked)
    in_use = opt_func_info("^exp$").get("exp", {}).get("dd", {}).get("current", "")
    if IS_HELD_TO_AVX2 and ("512" in in_use or "V4" in in_use):
        raise pytest.UsageError(f"NumPy still uses {in_use}: list it in NPY_DISABLE_CPU_FEATURES.")
    if options.guard_save or options.guard_compare:
        guard.keep_freed_memory()
    config.saved = guard.load(options.guard_compare) if options.guard_compare else {}


def pytest_collection_modifyitems(config, items):
    if config.option.smoke:  # other instruction sets and larger sizes run the same code
        repeats = ("larger", "baseline")
        items[:] = [item for item in items if not any(word in item.name for word in repeats)]
    if config.option.guard_save or config.option.guard_compare:
        items[:] = [item for item in items if item.get_closest_marker("guarded")]


def pytest_generate_tests(metafunc):
    if "isa" in metafunc.fixturenames:
        own = runtime.instruction_set()
        sets = [pytest.param(own, id="default", marks=pytest.mark.guarded)]
        metafunc.parametrize("isa", sets + ["baseline"] * (own != "baseline"), indirect=True)


@pytest.fixture
def isa(request):
    before = runtime.instruction_set()
    runtime.select(request.param)
    yield request.param
    runtime.select(before)


@pytest.fixture
def measure(benchmark, request):
    """measure(path, who, function, work): `work` may be a function of the result."""
    options, smoke = request.config.option, request.config.option.smoke
    is_default = "isa" not in request.fixturenames or request.node.get_closest_marker("guarded")

    is_guarding = options.guard_save or options.guard_compare

    def run(path, who, function, work=1, memory=False, yardstick=None):
        seconds = float("inf")
        # A row that passes at a glance would pass at length, and one in doubt is looked at again.
        is_glance = options.guard_compare and not options.guard_save
        for _ in range(0 if smoke else 1 if is_glance else 2):  # the first warms the caches
            start, _ = guard.now(), function()
            seconds = guard.since(start).wall
        least, budget = (
            (2, SECONDS_A_ROW / 3) if is_glance else (3 + 7 * (seconds < 0.5), SECONDS_A_ROW)
        )
        rounds = 1 if smoke else int(min(max(budget / (seconds + 0.005), least), 100))
        pause = 0 if smoke else min(seconds / 10, 0.1)
        clock = guard.Rounds(function, pause, request.node.nodeid, is_guarding and yardstick)
        result = benchmark.pedantic(clock.run, setup=clock.mark, rounds=rounds)
        clock.mark()
        if is_guarding:
            CLOCKS[path] = clock
        ROWS.append(
            tables.Row(
                path=path,
                who=who,
                isa=runtime.instruction_set() if who == tables.OURS else None,
                seconds=statistics.median(each.wall for each in clock.times[:rounds]),
                work=work(result) if callable(work) else work,
                calibrated=clock.calibrated(rounds),
                peak=peak_memory(function) if memory and is_default and not is_guarding else None,
            )
        )
        return result

    return run


@pytest.fixture
def two_threads(request):
    """two_threads(path, function): function(1) and function(2) take turns, as cores are shared."""

    def run(path, function):
        if 0 < len(CORES) < 2:
            pytest.skip("needs two cores")
        use_cores(2)
        try:
            turns = range(1 if request.config.option.smoke else 9)
            pairs = [(*timed(function, 1), *timed(function, 2)) for _ in turns]
        finally:
            use_cores(1)
        ratios = [(one / two, cpu / two, cpu / alone) for one, alone, two, cpu in pairs]
        SCALING[path] = [statistics.median(column) for column in zip(*ratios, strict=True)]

    return run


def timed(function, *arguments):
    """Wall time and CPU time."""
    wall, cpu = time.perf_counter(), time.process_time()
    function(*arguments)
    return time.perf_counter() - wall, time.process_time() - cpu


@pytest.fixture
def note():
    return NOTES.append


def peak_memory(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def pytest_sessionfinish(session):
    options = session.config.option
    saved, limit = session.config.saved, options.guard_limit
    scores, unit = guard.scores_of(CLOCKS, saved, limit)
    if options.guard_compare:
        scores = guard.confirmed(scores, unit, CLOCKS, saved, limit, session.config.rootpath)
        lines, passed = guard.compare(saved, scores, limit, options.guard_partial)
        VERDICT.extend(lines)
        if not passed:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED
    if options.guard_save and session.exitstatus == 0:
        guard.save(options.guard_save, scores, unit)


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter):
    options = terminalreporter.config.option
    if options.guard_save and not VERDICT:
        VERDICT.append(f"{len(CLOCKS)} paths were measured for {options.guard_save}.")
    for line in VERDICT or [*tables.render(ROWS, SCALING), *NOTES]:
        terminalreporter.write_line(line)
