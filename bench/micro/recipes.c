#include "bench/micro/recipes.h"
#include "app/solver/methods/methods.h"
#include "kernels/cg.h"
#include "kernels/classic.h"
#include "kernels/lagged.h"
#include "kernels/pipelined.h"

#include <string.h>

const struct method_recipes recipes[] = {
    {&method_lag_bicgstab,
     "lag_iteration",
     {{"lag_half", LAG_HALF, 0, -1, "t=g qrt rpt", "rq", "p[g]", 0, false, false},
      {"lag_step", LAG_STEP, 1, -1, "t=u xxg xxu ppr rqt prp qt tt rr 0r 1r 2r 3r 1p 2p 3p 4p",
       "xrp", "q01234[gu]", 0, false, true}}},
    {&method_bicgstab,
     NULL,
     {{"classic_sigma", CLASSIC_SIGMA, 0, -1, "pps prp s=g hs", "ps", "rh", 0, false, false},
      {"classic_omega", CLASSIC_OMEGA, 1, -1, "rrs t=r rt tt rr", "r", "s", 't', true, true},
      {"classic_step", CLASSIC_STEP, -1, 1, "xxg xxr rrt hr rr", "xr", "gh", 't', false, false}}},
    {&method_pipe_bicgstab,
     "pipe_iteration",
     {{"pipe_first", PIPE_FIRST, 0, 1, "t=m ssz sws [lln lml] zzv ztz qrs ywz qy yy qq", "sz[l]",
       "rw[mn]", 't', true, false},
      {"pipe_second", PIPE_SECOND, 1, 0,
       "v=n gkg [kkl] xxg xxk ggl rqy [mmn kkm] ttv wyt hr hw hs hz rr", "xgrw[k]", "szh[lmn]", 't',
       true, true}}},
    {&method_cg,
     NULL,
     {{"cg_sigma", CG_SIGMA, 0, -1, "gkg s=g gs", "g", "r", 's', true, false},
      {"cg_step", CG_STEP, -1, 0, "xxg rrs rr", "xr", "g", 's', false, true}}},
    {&method_pipe_cg,
     NULL,
     {{"pipe_cg", PIPE_CG_STEP, 0, -1, "t=m ztz sws gkg [lml kkl] xxg rrs wwz rk wk rr",
       "zsgxrw[lk]", "[m]", 't', true, false}}},
    {.method = NULL},
};

int recipes_sweep_count(const struct method_recipes *method)
{
    int count = 0;
    while (count < MAX_SWEEPS && method->sweeps[count].name)
        count++;
    return count;
}

const struct method_recipes *recipes_named(const char *name, const struct sweep_recipe **first,
                                           int *count)
{
    for (const struct method_recipes *entry = recipes; entry->method; entry++) {
        const bool whole = entry->whole && strcmp(name, entry->whole) == 0;
        *count = whole ? recipes_sweep_count(entry) : 1;
        for (*first = entry->sweeps; *first < entry->sweeps + recipes_sweep_count(entry); ++*first)
            if (whole || strcmp(name, (*first)->name) == 0)
                return entry;
    }
    *count = 0;
    return NULL;
}
