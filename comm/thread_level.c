#include "comm/thread_level.h"

#include <dlfcn.h>
#include <glob.h>
#include <mpi.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

static bool has_faulty_open_mpi(void)
{
    char text[MPI_MAX_LIBRARY_VERSION_STRING] = "", *next = text + strlen("Open MPI v") - 1;
    MPI_Get_library_version(text, &(int){0});
    if (strncmp(text, "Open MPI v", strlen("Open MPI v")) != 0)
        return false;
    long version = 0;
    for (int part = 0; part < 3; part++)
        version = 100 * version + strtol(next + 1, &next, 10);
    return version <= 40106 || (version >= 50000 && version <= 50003);
}

int thread_level_to_request(void)
{
    const char *layer = getenv("OMPI_MCA_pml");
    glob_t devices = {0};
    const bool expects_ucx = layer && *layer != '^'
                                 ? strstr(layer, "ucx") != NULL
                                 : glob("/sys/class/infiniband/*", 0, NULL, &devices) == 0;
    globfree(&devices);
    return expects_ucx && has_faulty_open_mpi() ? MPI_THREAD_MULTIPLE : MPI_THREAD_SERIALIZED;
}

/* MPI has no call that names the point-to-point layer. The faulty versions all keep its description
 * in this variable, with the name at this offset. */
int thread_level_needed(void)
{
    enum { NAME_OFFSET = 84 };
    const char *layer =
        has_faulty_open_mpi() ? dlsym(RTLD_DEFAULT, "mca_pml_base_selected_component") : NULL;
    return layer && strcmp(layer + NAME_OFFSET, "ucx") == 0 ? MPI_THREAD_MULTIPLE
                                                            : MPI_THREAD_SERIALIZED;
}
