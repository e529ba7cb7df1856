/* The list of families. A new one needs its header here and its name in `families`. */
#pragma once
#include "families/bathtub.h"
#include "families/lognormal.h"
#include "families/me_weibull.h"
#include "families/pareto.h"
#include "families/weibull.h"

static const family *const families[] = {&weibull, &exponential, &rayleigh, &pareto,
                                         &lognormal, &bathtub, &me_weibull};

enum { FAMILIES = sizeof families / sizeof *families };

static int count_axes(int number)
{
    return number < 0 || number >= FAMILIES ? 0 : families[number]->margin ? 2 : 1;
}

static int find_family(const char *name, int *parameters, int *axes)
{
    EACH(number, FAMILIES) {
        if (strcmp(families[number]->name, name) == 0) {
            *parameters = families[number]->parameters;
            *axes = count_axes(number);
            return number;
        }
    }
    return -1;
}

/* The constants of one model in every lane. */
INLINE void prepare_model(const family *f, const double *model, vec *p)
{
    vec wide[FW_MAX_PARAMETERS];
    EACH(j, f->parameters) wide[j] = splat(model[j]);
    f->prepare(wide, p);
}

/* The constants of LANES models, whose parameters are `step` apart. */
INLINE void prepare_lanes(const family *f, const double *models, size_t step, vec *p)
{
    vec wide[FW_MAX_PARAMETERS];
    EACH(j, f->parameters) wide[j] = v_load(models + (size_t)j * step);
    f->prepare(wide, p);
}
