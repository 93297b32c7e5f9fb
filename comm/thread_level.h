/* The level of thread support that a communication thread needs from MPI.
 *
 * MPI_THREAD_SERIALIZED should do. But up to versions 4.1.6 and 5.0.3, Open MPI gives that level a
 * UCX worker that only one thread may ever use (its pull request 12577). */
#ifndef PIPESTAB_THREAD_LEVEL_H
#define PIPESTAB_THREAD_LEVEL_H

/* The level to ask MPI_Init_thread for. The higher one adds locks, so it is asked for only where
 * UCX is likely to be used. */
int thread_level_to_request(void);

/* The level that the running MPI needs. */
int thread_level_needed(void);

#endif
