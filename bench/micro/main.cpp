// Which microbenchmarks there are. A name reads kernel/variant/stencil/precond/isa/threads/side.
#include "bench/micro/bench.h"

#include <benchmark/benchmark.h>

#include <algorithm>
#include <string>
#include <vector>

namespace
{

using Names = std::vector<const char *>;

void run(benchmark::State &state, const bench_case &it)
{
    bench_result result{};
    while (state.KeepRunningBatch(state.max_iterations)) {
        if (const char *failure = bench_run(&it, state.max_iterations, &result)) {
            state.SkipWithError(failure);
            return;
        }
        state.SetIterationTime(result.seconds * static_cast<double>(state.max_iterations));
    }
    state.counters["unknowns"] = result.unknowns;
    state.counters["bytes_per_second"] = result.bytes / result.seconds;
    state.counters["flops_per_second"] = result.flops / result.seconds;
    if (result.limit_seconds > 0)
        state.counters["share_of_limit"] = result.limit_seconds / result.seconds;
}

void add(const bench_case &it)
{
    std::string name;
    for (const char *word : {it.kernel, it.variant, it.stencil, it.precond, it.isa})
        name += std::string(word) + "/";
    name += std::to_string(it.threads) + "/" + std::to_string(it.side);
    // NOLINTNEXTLINE(clang-analyzer-cplusplus.NewDeleteLeaks): the library keeps what it registers
    benchmark::RegisterBenchmark(name.c_str(), run, it)->UseManualTime();
}

// Variants are the outer loop, since "recomputed" needs a solver of its own.
void add_sweeps(const Names &kernels, bench_case it)
{
    for (const char *variant : {"fused", "unfused", "limit", "recomputed"})
        for (const char *kernel : kernels) {
            it.kernel = kernel;
            it.variant = variant;
            add(it);
        }
}

// All axes at once would take hours, so each varies around the usual case: the 5-point stencil
// with the best instruction set on all threads, in cache and far beyond it.
void add_all(const Names &isas, int cores)
{
    const Names pipelined = {"pipe_first", "pipe_second", "pipe_iteration"};
    const char *best = isas.back();

    for (int threads = 1;; threads = std::min(2 * threads, cores)) {
        for (const char *precond : {"none", "jacobi"})
            for (const int side : {20, 50, 100, 200, 500, 1000, 3000})
                add_sweeps(pipelined, {"", "", "5-point", precond, best, threads, side});
        if (threads == cores)
            break;
    }
    for (const bool large : {false, true}) {
        const int side = large ? 3000 : 100, cube = large ? 200 : 22;
        for (const char *isa : isas) {
            if (isa != best)
                add_sweeps(pipelined, {"", "", "5-point", "none", isa, cores, side});
            add_sweeps({"pipe_iteration"}, {"", "", "9-point", "none", isa, cores, side});
            add_sweeps({"pipe_iteration"}, {"", "", "7-point", "none", isa, cores, cube});
        }
        const bench_case usual = {"", "", "5-point", "none", best, cores, side};
        add_sweeps({"classic_sigma", "classic_omega", "classic_step"}, usual);
        add_sweeps({"cg_sigma", "cg_step"}, usual);
        add_sweeps({"pipe_cg"}, usual);
        add_sweeps({"pipe_cg"}, {"", "", "5-point", "jacobi", best, cores, side});
    }
    for (const char *isa : isas) {
        for (const char *stencil : {"5-point", "9-point", "7-point", "csr"})
            for (const bool large : {false, true}) {
                const int side = stencil[0] == '7' ? (large ? 100 : 34) : (large ? 1000 : 200);
                add({"product", "alone", stencil, "icc", isa, cores, side});
                add({"icc", "alone", stencil, "icc", isa, cores, side});
            }
        add({"peak", "alone", "5-point", "none", isa, cores, 20});
    }
    if (cores > 1)
        add({"hand_off", "own_core", "5-point", "none", best, 1, 20});
    add({"hand_off", "all_cores_busy", "5-point", "none", best, cores, 20});
}

} // namespace

int main(int argc, char **argv)
{
    benchmark::Initialize(&argc, argv);
    if (benchmark::ReportUnrecognizedArguments(argc, argv))
        return 2;
    bench_start();
    Names isas;
    while (const char *isa = bench_isa(static_cast<int>(isas.size())))
        isas.push_back(isa);
    const int cores = bench_cores();

    benchmark::AddCustomContext("pipestab", PIPESTAB_VERSION);
    benchmark::AddCustomContext("best_isa", isas.back());
    benchmark::AddCustomContext("all_threads", std::to_string(cores));
    add_all(isas, cores);
    const bool any = benchmark::RunSpecifiedBenchmarks() > 0;
    benchmark::Shutdown();
    bench_stop();
    return any ? 0 : 2;
}
