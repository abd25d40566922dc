// Included ahead of every source, so that a library built on a new Linux loads wherever jaxlib
// does. The linker would otherwise ask for the builder's versions of these functions, which came
// with glibc 2.29. The older versions give the same results.

#pragma once

#include <climits>  // defines __GLIBC__

#if defined(__GLIBC__) && defined(__x86_64__)
#define JAXSAT_FIRST_GLIBC "GLIBC_2.2.5"
#elif defined(__GLIBC__) && defined(__aarch64__)
#define JAXSAT_FIRST_GLIBC "GLIBC_2.17"
#endif

#ifdef JAXSAT_FIRST_GLIBC
__asm__(".symver exp, exp@" JAXSAT_FIRST_GLIBC);
__asm__(".symver exp2, exp2@" JAXSAT_FIRST_GLIBC);
__asm__(".symver log, log@" JAXSAT_FIRST_GLIBC);
__asm__(".symver log2, log2@" JAXSAT_FIRST_GLIBC);
__asm__(".symver pow, pow@" JAXSAT_FIRST_GLIBC);
#endif
