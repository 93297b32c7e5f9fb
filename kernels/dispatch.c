/* Which instruction sets were built, and which of them this processor runs. */
#include "kernels/kernels.h"

static bool always(void)
{
    return true;
}

#ifdef WITH_X86_SETS
static bool has_avx2(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

static bool has_avx512(void)
{
    return has_avx2() && __builtin_cpu_supports("avx512f");
}
#endif

static const struct {
    const char *name;
    bool (*runs_here)(void);
} sets[ISA_COUNT] = {
    {"baseline", always},
#ifdef WITH_X86_SETS
    {"avx2", has_avx2},
    {"avx512", has_avx512},
#elif defined(WITH_ARM_SETS)
    {"neon", always},
#endif
};

const char *isa_name(int isa)
{
    return sets[isa].name;
}

bool isa_runs_here(int isa)
{
    return sets[isa].runs_here();
}

/* Each file of kernels has a function that enters them in the table. */
typedef void kernel_registration(struct kernels *table);
#define INSTALL(function)                                                                          \
    kernel_registration EVERY_ISA(, function);                                                     \
    (kernel_registration *[]){EVERY_ISA(, function)}[isa](&table)

struct kernels kernels_for(int isa)
{
    struct kernels table = {.isa = isa};
    INSTALL(install_stencil);
    INSTALL(install_csr);
    INSTALL(install_banded);
    INSTALL(install_vector);
    INSTALL(install_classic);
    INSTALL(install_pipelined);
    INSTALL(install_early);
    INSTALL(install_cg);
    INSTALL(install_lagged);
    INSTALL(install_lagged_rows);
    INSTALL(install_multigrid);
    INSTALL(install_coarsening);
    return table;
}
