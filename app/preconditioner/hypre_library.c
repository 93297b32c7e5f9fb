#include "app/preconditioner/hypre_library.h"

#ifdef WITH_HYPRE
#include <dlfcn.h>
#include <stdbool.h>
#include <string.h>

/* The sanitizers refuse a library that binds to its own symbols first. */
#if defined(RTLD_DEEPBIND) && !defined(PIPESTAB_SANITIZED)
#define BINDING (RTLD_LAZY | RTLD_LOCAL | RTLD_DEEPBIND)
#else
#define BINDING (RTLD_LAZY | RTLD_LOCAL)
#endif

#define FIND_HYPRE_FUNCTION(name)                                                                  \
    found &= (*(void **)&hypre->name = dlsym(library, "HYPRE_" #name)) != NULL;

const char *hypre_load(struct hypre *hypre)
{
    void *library = dlopen(HYPRE_PATH, BINDING);
    library = library ? library : dlopen(strrchr(HYPRE_PATH, '/') + 1, BINDING);
    if (!library)
        return "cannot load " HYPRE_PATH "; install hypre (libhypre-dev), or load its module";
    bool found = true;
    HYPRE_FUNCTIONS(FIND_HYPRE_FUNCTION)

    /* Either name starts hypre unless it is running. It is never ended, as the host may use it. */
    void *start = dlsym(library, "HYPRE_Initialize");
    start = start ? start : dlsym(library, "HYPRE_Init");
    if (start)
        ((HYPRE_Int(*)(void))start)();
    return found ? NULL : HYPRE_PATH " lacks some of hypre's functions";
}
#endif
