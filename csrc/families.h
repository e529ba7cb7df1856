/* The list of kinds, and the trees made of them. A new kind needs its header here and its name at
 * the end of `kinds`: compiled callers hold these numbers. */
#pragma once
#include "families/bathtub.h"
#include "families/by_usage_rate.h"
#include "families/competing.h"
#include "families/defective.h"
#include "families/either.h"
#include "families/loglogistic.h"
#include "families/lognormal.h"
#include "families/margin.h"
#include "families/me_weibull.h"
#include "families/mixture.h"
#include "families/pareto.h"
#include "families/repaired.h"
#include "families/replaced.h"
#include "families/weibull.h"

static const family_kind *const kinds[] = {
    &weibull, &exponential, &rayleigh, &pareto, &lognormal, &bathtub, &me_weibull,
    &loglogistic, &defective, &mixture, &competing, &either, &by_usage_rate, &age_of, &usage_of,
    &repaired, &repairs, &replaced, &renewals};

enum { KINDS = sizeof kinds / sizeof *kinds };

static const family_kind *kind_of(const fw_family *f) { return kinds[f->kind]; }

static fw_family lone_node(int number)
{
    const family_kind *kind = kinds[number];
    return (fw_family){number, 0, 1, kind->parameters, kind->constants, kind->draw ? 2 : 1};
}

static int plain_family(int number, fw_family *node)
{
    if (number < 0 || number >= KINDS || kinds[number]->most_parts)
        return 0;
    *node = lone_node(number);
    return 1;
}

/* Returns what follows the tree's name, or NULL. */
static const char *parse_tree(const char *name, fw_family *root, int room)
{
    size_t length = strcspn(name, "(),");
    int number = 0;
    while (number < KINDS
           && (strlen(kinds[number]->name) != length || memcmp(kinds[number]->name, name, length)))
        number++;
    if (number == KINDS || room == 0)
        return NULL;
    const family_kind *kind = kinds[number];
    *root = lone_node(number);
    name += length;
    if (!kind->most_parts)
        return name;
    for (char before = '('; *name == before; before = ',') {
        fw_family *part = root + root->nodes;
        if (!(name = parse_tree(name + 1, part, room - root->nodes))
            || root->constants + part->constants > INT16_MAX
            || part->axes != (kind->part_axes ? kind->part_axes : root[1].axes))
            return NULL;
        root->axes = kind->chooses ? part->axes : root->axes;
        int parameters = part->parameters + (kind->chooses ? kind->parameters : root->parameters);
        root->parameters = parameters > root->parameters ? parameters : root->parameters;
        root->parts++, root->nodes += part->nodes, root->constants += part->constants;
    }
    bool is_whole = kind->fewest_parts <= root->parts && root->parts <= kind->most_parts;
    return *name == ')' && is_whole ? name + 1 : NULL;
}

static int parse_family(const char *name, fw_family *nodes)
{
    const char *rest = parse_tree(name, nodes, FW_MAX_NODES);
    return rest && !*rest && nodes->parameters <= FW_MAX_PARAMETERS;
}

static void prepare(const fw_family *f, const vec *model, vec *p)
{
    const family_kind *kind = kind_of(f);
    if (kind->prepare)
        kind->prepare(f, model, p);
    if (kind->chooses)
        return;
    model += kind->parameters;
    EACH_PART(part, f, p) {
        prepare(part.f, model, (vec *)part.p);
        model += part.f->parameters;
    }
}

/* The constants of one model in every lane. */
INLINE void prepare_model(const fw_family *f, const double *model, vec *p)
{
    vec wide[FW_MAX_PARAMETERS];
    NOT_EMPTY(f->parameters);
    EACH(j, f->parameters) wide[j] = splat(model[j]);
    prepare(f, wide, p);
}

/* The constants of LANES models, whose parameters are `step` apart. */
INLINE void prepare_lanes(const fw_family *f, const double *models, size_t step, vec *p)
{
    vec wide[FW_MAX_PARAMETERS];
    EACH(j, f->parameters) wide[j] = v_load(models + (size_t)j * step);
    prepare(f, wide, p);
}
