/* Every kernel, compiled with LANES doubles a vector and for the instructions in TARGET. */
#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>
#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include "fastwarranty.h"

/* GCC interleaves the iterations of a PASS only with these. */
#if !defined(__clang__) && __GNUC__ >= 12
#pragma GCC optimize("schedule-insns", "no-tree-ter")
#endif

#define PRAGMA_TEXT(text) _Pragma(#text)
#define PRAGMA(text) PRAGMA_TEXT(text)
#if defined(TARGET) && defined(__clang__)
PRAGMA(clang attribute push(__attribute__((target(TARGET))), apply_to = function))
#elif defined(TARGET)
PRAGMA(GCC target(TARGET))
#endif

#include "evaluate.h"
#include "excess.h"
#include "frailty.h"
#include "grid.h"
#include "likelihood.h"
#include "payments.h"
#include "probe.h"
#include "ray.h"
#include "recombine.h"
#include "sample.h"

#if defined(TARGET) && defined(__clang__)
PRAGMA(clang attribute pop)
#endif

#define KERNELS(name)                                                                         \
    {name, enter_kinds, parse_family, plain_family, apply, uniform, coarse_uniform, evaluate, \
     each_draw, average, average_grid, constrain, rule_out, add_loglik, recombine, lifetimes, \
     refunds, pay_claims, mixed_clocks, rays, ray_lifetimes, probe, excess}
