/* The level of thread support that a communication thread needs from MPI.
 *
 * MPI_THREAD_SERIALIZED should do. But up to versions 4.1.6 and 5.0.3, Open MPI gives that level a
 * UCX worker that only one thread may ever use (its pull request 12577). */
#ifndef PIPESTAB_THREAD_LEVEL_H
#define PIPESTAB_THREAD_LEVEL_H

/* It may be called before MPI starts. The higher level adds locks, so it is given only where UCX is
 * in use or likely to be. */
int thread_level_needed(void);

#endif
