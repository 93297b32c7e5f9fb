#include "app/preconditioner/hypre_library.h"

#ifdef WITH_HYPRE
#include <dlfcn.h>
#include <link.h>
#include <stdbool.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* If the host links another hypre, the loader points our copy's references to itself at that one.
 * This points them back, as linking with -Bsymbolic would have. RTLD_DEEPBIND would do so too, but
 * it also hides the program's own copies of MPI's handles, and any PMPI tool. */
static void bind_to_own_symbols(void *library)
{
    struct link_map *map;
    Elf64_Addr entry[DT_NUM] = {0};
    dlinfo(library, RTLD_DI_LINKMAP, (void *)&map);
    for (const Elf64_Dyn *dynamic = map->l_ld; dynamic->d_tag != DT_NULL; dynamic++)
        if (dynamic->d_tag < DT_NUM)
            entry[dynamic->d_tag] = dynamic->d_un.d_ptr;

    // NOLINTBEGIN(performance-no-int-to-ptr): ELF gives addresses as integers.
    const int tables[][2] = {{DT_RELA, DT_RELASZ}, {DT_JMPREL, DT_PLTRELSZ}};
    const size_t page = (size_t)getpagesize();
    for (int t = 0; t < 2; t++)
        for (size_t i = 0; i < entry[tables[t][1]] / sizeof(Elf64_Rela); i++) {
            const Elf64_Rela use = ((const Elf64_Rela *)entry[tables[t][0]])[i];
            const Elf64_Sym symbol = ((const Elf64_Sym *)entry[DT_SYMTAB])[ELF64_R_SYM(use.r_info)];
            const Elf64_Addr slot = map->l_addr + use.r_offset;
            if (symbol.st_shndx != SHN_UNDEF && ELF64_ST_TYPE(symbol.st_info) != STT_TLS &&
                mprotect((void *)(slot / page * page), page, PROT_READ | PROT_WRITE) == 0)
                *(Elf64_Addr *)slot = map->l_addr + symbol.st_value + (Elf64_Addr)use.r_addend;
        }
    // NOLINTEND(performance-no-int-to-ptr)
}

#define FIND_HYPRE_FUNCTION(name)                                                                  \
    found &= (*(void **)&hypre->name = dlsym(library, "HYPRE_" #name)) != NULL;

const char *hypre_load(struct hypre *hypre)
{
    void *library = dlopen(HYPRE_PATH, RTLD_LAZY);
    library = library ? library : dlopen(strrchr(HYPRE_PATH, '/') + 1, RTLD_LAZY);
    if (!library)
        return "cannot load " HYPRE_PATH "; install hypre (libhypre-dev), or load its module";
    const void *hosts = dlsym(RTLD_DEFAULT, "hypre_error_handler");
    if (hosts && hosts != dlsym(library, "hypre_error_handler"))
        bind_to_own_symbols(library);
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
