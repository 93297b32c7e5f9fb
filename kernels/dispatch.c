/* Which instruction sets were built, and which of them this processor runs. */
#include "kernels/kernels.h"

void install_all_baseline(struct kernels *table);
void install_all_avx2(struct kernels *table);
void install_all_avx512(struct kernels *table);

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
    void (*install)(struct kernels *);
} sets[] = {
    {"baseline", always, install_all_baseline},
#ifdef WITH_X86_SETS
    {"avx2", has_avx2, install_all_avx2},
    {"avx512", has_avx512, install_all_avx512},
#endif
};

int isa_count(void)
{
    return (int)(sizeof sets / sizeof *sets);
}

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
    struct kernels table = {.isa = sets[isa].name};
    sets[isa].install(&table);
    return table;
}
