#include "bench/micro/recipes.h"
#include "app/solver/methods/methods.h"

#include <string.h>

#define KERNEL(name) offsetof(struct kernels, name)

// clang-format off
#define AXPY(a, b, c) {STEP_AXPY, a, b, c}
#define DOT(a, b) {STEP_DOT, a, b, NO_VECTOR}
#define PRODUCT(a, b) {STEP_PRODUCT, a, b, NO_VECTOR}

const struct method_recipes recipes[] = {
    {&method_lag_bicgstab, "lag_iteration",
     {{"lag_half", KERNEL(lag_half), 0, -1, NO_VECTOR, false, false,
       {{.steps = {PRODUCT(T, G), AXPY(Q, R, T), AXPY(R, P, T)}, .written = {R, Q},
         .read = {P}}, {.read = {G}}}},
      {"lag_step", KERNEL(lag_step), 1, -1, NO_VECTOR, false, true,
       {{.steps = {PRODUCT(T, U), AXPY(X, X, G), AXPY(X, X, U), AXPY(P, P, R),
         AXPY(R, Q, T), AXPY(P, R, P), DOT(Q, T), DOT(T, T), DOT(R, R), DOT(F0, R),
         DOT(F1, R), DOT(F2, R), DOT(F3, R), DOT(F1, P), DOT(F2, P), DOT(F3, P),
         DOT(F4, P)}, .written = {X, R, P}, .read = {Q, F0, F1, F2, F3, F4}}, {.read = {G,
         U}}}}}},
    {&method_bicgstab, NULL,
     {{"classic_sigma", KERNEL(classic_sigma), 0, -1, NO_VECTOR, false, false,
       {{.steps = {AXPY(P, P, S), AXPY(P, R, P), PRODUCT(S, G), DOT(R0, S)}, .written = {P,
         S}, .read = {R, R0}}}},
      {"classic_omega", KERNEL(classic_omega), 1, -1, T, true, true,
       {{.steps = {AXPY(R, R, S), PRODUCT(T, R), DOT(R, T), DOT(T, T), DOT(R, R)},
         .written = {R}, .read = {S}}}},
      {"classic_step", KERNEL(classic_step), -1, 1, T, false, false,
       {{.steps = {AXPY(X, X, G), AXPY(X, X, R), AXPY(R, R, T), DOT(R0, R), DOT(R, R)},
         .written = {X, R}, .read = {G, R0}}}}}},
    {&method_pipe_bicgstab, "pipe_iteration",
     {{"pipe_first", KERNEL(pipe_first), 0, 1, T, true, false,
       {{.steps = {PRODUCT(T, M), AXPY(S, S, Z), AXPY(S, W, S), AXPY(Z, Z, V),
         AXPY(Z, T, Z), AXPY(Q, R, S), AXPY(Y, W, Z), DOT(Q, Y), DOT(Y, Y), DOT(Q, Q)},
         .written = {S, Z}, .read = {R, W}}, {.steps = {AXPY(L, L, N), AXPY(L, M, L)},
         .written = {L}, .read = {M, N}}}},
      {"pipe_second", KERNEL(pipe_second), 1, 0, T, true, true,
       {{.steps = {PRODUCT(V, N), AXPY(G, K, G), AXPY(X, X, G), AXPY(X, X, K),
         AXPY(G, G, L), AXPY(R, Q, Y), AXPY(T, T, V), AXPY(W, Y, T), DOT(R0, R),
         DOT(R0, W), DOT(R0, S), DOT(R0, Z), DOT(R, R)}, .written = {X, G, R, W},
         .read = {S, Z, R0}}, {.steps = {AXPY(K, K, L), AXPY(M, M, N), AXPY(K, K, M)},
         .written = {K}, .read = {L, M, N}}}}}},
    {&method_pipe_bicgstab_early, "early_iteration",
     {{"early_iteration", 0, -1, -1, T, true, false,
       {{.steps = {AXPY(Z, T, Z), AXPY(S, W, S), PRODUCT(V, N), DOT(R0, W), DOT(R0, S), DOT(R0, Z),
         DOT(R0, T), DOT(R0, V), AXPY(G, K, G), AXPY(Q, R, S), AXPY(Y, W, Z), AXPY(X, X, G),
         AXPY(X, X, Q), AXPY(R, Q, Y), AXPY(T, T, V), AXPY(W, Y, T), AXPY(G, G, L), AXPY(S, S, Z),
         AXPY(Z, Z, V), PRODUCT(T, M), DOT(R0, R), DOT(R, R), DOT(R, W), DOT(R, T), DOT(R, S),
         DOT(R, Z), DOT(W, W), DOT(W, T), DOT(W, S), DOT(W, Z), DOT(T, T), DOT(T, S), DOT(T, Z),
         DOT(S, S), DOT(S, Z), DOT(Z, Z)}, .written = {X, G, R, W, S, Z}, .read = {R0}},
        {.steps = {AXPY(L, M, L), AXPY(K, K, L), AXPY(M, M, N), AXPY(K, K, M), AXPY(L, L, N)},
         .written = {K, L, M, N}}}}}},
    {&method_cg, NULL,
     {{"cg_sigma", KERNEL(cg_sigma), 0, -1, S, true, false,
       {{.steps = {AXPY(G, K, G), PRODUCT(S, G), DOT(G, S)}, .written = {G}, .read = {R}}}},
      {"cg_step", KERNEL(cg_step), -1, 0, S, false, true,
       {{.steps = {AXPY(X, X, G), AXPY(R, R, S), DOT(R, R)}, .written = {X, R},
         .read = {G}}}}}},
    {&method_pipe_cg, NULL,
     {{"pipe_cg", KERNEL(pipe_cg_step), 0, -1, T, true, false,
       {{.steps = {PRODUCT(T, M), AXPY(Z, T, Z), AXPY(S, W, S), AXPY(G, K, G),
         AXPY(X, X, G), AXPY(R, R, S), AXPY(W, W, Z), DOT(R, K), DOT(W, K), DOT(R, R)},
         .written = {Z, S, G, X, R, W}}, {.steps = {AXPY(L, M, L), AXPY(K, K, L)},
         .written = {L, K}, .read = {M}}}}}},
    {.method = NULL},
};
// clang-format on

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
