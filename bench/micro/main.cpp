// Which microbenchmarks there are. A name reads kernel/variant/stencil/precond/isa/threads/side.
#include "bench/micro/bench.h"

#include <benchmark/benchmark.h>

#include <string>
#include <vector>

namespace
{

using Names = std::vector<const char *>;

[[maybe_unused]] void run(benchmark::State &state, const bench_case &test_case)
{
    bench_result result{};
    while (state.KeepRunningBatch(state.max_iterations)) {
        if (const char *failure = bench_run(&test_case, state.max_iterations, &result)) {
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

void add(const bench_case &test_case)
{
    std::string name;
    for (const char *word :
         {test_case.kernel, test_case.variant, test_case.stencil, test_case.precond, test_case.isa})
        name += std::string(word) + "/";
    name += std::to_string(test_case.threads) + "/" + std::to_string(test_case.side);
#ifndef __clang_analyzer__ // it cannot see that the library keeps what it registers
    benchmark::RegisterBenchmark(name.c_str(), run, test_case)->UseManualTime();
#endif
}

// Variants are the outer loop, since "recomputed" needs a solver of its own.
void add_sweeps(const Names &kernels, bench_case test_case)
{
    for (const char *variant : {"fused", "unfused", "limit", "recomputed"})
        for (const char *kernel : kernels) {
            test_case.kernel = kernel;
            test_case.variant = variant;
            if (bench_applies(&test_case))
                add(test_case);
        }
}

Names sweeps_of(int method)
{
    Names names;
    while (const char *name = bench_sweep(method, static_cast<int>(names.size())))
        names.push_back(name);
    if (bench_whole(method) && names.size() > 1)
        names.push_back(bench_whole(method));
    return names;
}

// Methods that name their whole iteration are the ones to look at from every side.
void add_sizes(const char *isa, int threads)
{
    for (int method = 0; bench_sweep(method, 0); method++)
        for (const char *precond : {"none", "jacobi"})
            for (const int side : {20, 50, 100, 200, 500, 1000, 3000})
                if (bench_whole(method))
                    add_sweeps(sweeps_of(method), {"", "", "5-point", precond, isa, threads, side});
}

void add_stencils_and_methods(const Names &isas, int threads, int side, int cube_side)
{
    for (int method = 0; bench_sweep(method, 0); method++) {
        const char *whole = bench_whole(method);
        for (const char *precond : whole ? Names{} : Names{"none", "jacobi"})
            add_sweeps(sweeps_of(method), {"", "", "5-point", precond, isas.back(), threads, side});
        for (const char *isa : whole ? isas : Names{}) {
            if (isa != isas.back())
                add_sweeps(sweeps_of(method), {"", "", "5-point", "none", isa, threads, side});
            add_sweeps({whole}, {"", "", "9-point", "none", isa, threads, side});
            add_sweeps({whole}, {"", "", "7-point", "none", isa, threads, cube_side});
        }
        if (whole)
            add_sweeps({whole}, {"", "", "lognormal", "none", isas.back(), threads, cube_side});
    }
}

void add_operators(const char *isa, int threads, int side, int cube_side)
{
    for (const char *stencil : {"5-point", "9-point", "7-point", "csr"})
        for (const char *kernel : {"product", "icc", "ilu"})
            add({kernel, "alone", stencil, std::string(kernel) == "ilu" ? "ilu" : "icc", isa,
                 threads, stencil[0] == '7' ? cube_side : side});
    for (const char *stencil : {"jumps", "bilinear"})
        add({"product", "alone", stencil, "none", isa, threads, side});
    for (const char *stencil : {"lognormal", "hpcg", "trilinear"})
        add({"product", "alone", stencil, "none", isa, threads, cube_side});
}

// The transfers have no passes of their own, so each is timed with the smoother that it is fused
// into.
void add_multigrid(const char *isa, int threads)
{
    for (const char *stencil : {"5-point", "jumps", "lognormal"})
        for (const char *kernel :
             {"mg_smooth", "mg_smooth_restrict", "mg_prolong_smooth", "mg_cycle"})
            add({kernel, "alone", stencil, "mg", isa, threads,
                 std::string(stencil) == "lognormal" ? 160 : 2000});
}

// All axes at once would take hours, so each varies around the usual case: the 5-point stencil
// with the best instruction set on all threads, in cache and far beyond it.
void add_all(const Names &isas, int cores)
{
    const char *best = isas.back();
    for (int threads = 1; threads < cores; threads *= 2)
        add_sizes(best, threads);
    add_sizes(best, cores);
    add_stencils_and_methods(isas, cores, 100, 22);
    add_stencils_and_methods(isas, cores, 3000, 200);
    for (const char *isa : isas) {
        add_operators(isa, cores, 200, 34);
        add_operators(isa, cores, 1000, 100);
        add_multigrid(isa, cores);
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
