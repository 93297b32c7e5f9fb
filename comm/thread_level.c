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

/* MPI has no quick call that names the point-to-point layer. Open MPI prefers UCX on InfiniBand,
 * and once it is running, it has unloaded the plug-ins of the layers that it does not use. */
int thread_level_needed(void)
{
    if (!has_faulty_open_mpi())
        return MPI_THREAD_SERIALIZED;
    const char *layer = getenv("OMPI_MCA_pml");
    glob_t devices = {0};
    const bool expects_ucx = layer && *layer != '^'
                                 ? strstr(layer, "ucx") != NULL
                                 : glob("/sys/class/infiniband/*", 0, NULL, &devices) == 0;
    globfree(&devices);
    void *plug_in = dlopen("mca_pml_ucx.so", RTLD_LAZY | RTLD_NOLOAD);
    if (plug_in)
        dlclose(plug_in);
    return expects_ucx || plug_in ? MPI_THREAD_MULTIPLE : MPI_THREAD_SERIALIZED;
}
