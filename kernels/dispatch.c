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

struct kernels kernels_for(int isa)
{
    struct kernels table = {.isa = isa};
    static kernel_registration *const files[][ISA_COUNT] = {{EVERY_ISA(, install_stencil)},
                                                            {EVERY_ISA(, install_csr)},
                                                            {EVERY_ISA(, install_banded)},
                                                            {EVERY_ISA(, install_vector)}};
    for (size_t file = 0; file < sizeof files / sizeof *files; file++)
        files[file][isa](&table);
    return table;
}
