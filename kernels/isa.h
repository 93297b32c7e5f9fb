/* One copy of each kernel file for each instruction set. The build compiles those files with ISA
 * set to the name of the set, which PER_ISA appends to their public symbols. */
#ifndef PIPESTAB_ISA_H
#define PIPESTAB_ISA_H

#define JOIN_NAMES(name, isa) name##_##isa
#define WITH_SUFFIX(name, isa) JOIN_NAMES(name, isa)
#define PER_ISA(name) WITH_SUFFIX(name, ISA)

/* All copies of a symbol, slowest first, each with something in front of it. */
#ifdef WITH_X86_SETS
#define EVERY_ISA(front, name) front name##_baseline, front name##_avx2, front name##_avx512
enum { ISA_COUNT = 3 };
#elif defined(WITH_ARM_SETS)
#define EVERY_ISA(front, name) front name##_baseline, front name##_neon
enum { ISA_COUNT = 2 };
#else
#define EVERY_ISA(front, name) front name##_baseline
enum { ISA_COUNT = 1 };
#endif

#endif
