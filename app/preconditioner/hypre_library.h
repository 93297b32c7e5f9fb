/* hypre's functions, from a library that is loaded when it is first needed. It is loaded privately,
 * so a host that links another hypre keeps its own, and neither sees the other's symbols. */
#ifndef PIPESTAB_HYPRE_LIBRARY_H
#define PIPESTAB_HYPRE_LIBRARY_H

#ifdef WITH_HYPRE
#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>

// clang-format off
#define HYPRE_FUNCTIONS(f)                                                                         \
    f(ClearAllErrors) f(GetError)                                                                  \
    f(IJMatrixCreate) f(IJMatrixSetObjectType) f(IJMatrixSetDiagOffdSizes) f(IJMatrixInitialize)   \
    f(IJMatrixSetValues) f(IJMatrixAssemble) f(IJMatrixGetObject) f(IJMatrixDestroy)               \
    f(IJVectorCreate) f(IJVectorSetObjectType) f(IJVectorInitialize) f(IJVectorAssemble)           \
    f(IJVectorSetValues) f(IJVectorGetValues) f(IJVectorGetObject) f(IJVectorDestroy)              \
    f(ParVectorSetConstantValues) f(BoomerAMGCreate) f(BoomerAMGDestroy) f(BoomerAMGSetMaxIter)    \
    f(BoomerAMGSetTol) f(BoomerAMGSetAggNumLevels) f(BoomerAMGSetMinCoarseSize)                    \
    f(BoomerAMGSetRelaxType) f(BoomerAMGSetRelaxWt) f(BoomerAMGSetCycleRelaxType)                  \
    f(BoomerAMGSetCycleNumSweeps) f(BoomerAMGSetNumFunctions) f(BoomerAMGSetDofFunc)               \
    f(BoomerAMGSetup) f(BoomerAMGSolve) f(BoomerAMGSolveT)
// clang-format on

#define DECLARE_HYPRE_FUNCTION(name) __typeof__(HYPRE_##name) *(name);

struct hypre {
    HYPRE_FUNCTIONS(DECLARE_HYPRE_FUNCTION)
};

/* Returns NULL, or else says why the library cannot be had. It stays loaded for good. */
const char *hypre_load(struct hypre *hypre);
#endif

#endif
