/* The list of kinds, and the trees made of them. A new kind needs its header here and its name at
 * the end of `listed`: compiled callers hold these numbers. */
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
#include "families/proportional.h"
#include "families/repaired.h"
#include "families/replaced.h"
#include "families/tabulated.h"
#include "families/weibull.h"

static const family_kind *const listed[] = {
    &weibull, &exponential, &rayleigh, &pareto, &lognormal, &bathtub, &me_weibull,
    &loglogistic, &defective, &mixture, &competing, &either, &by_usage_rate, &age_of, &usage_of,
    &repaired, &repairs, &replaced, &renewals, &proportional, &scalable, &banded, &tabulated};

enum { KINDS = sizeof listed / sizeof *listed };

static void enter_kinds(void) { memcpy(kinds, listed, sizeof listed); }

static fw_family lone_node(int number)
{
    const family_kind *kind = kinds[number];
    return (fw_family){number, 0, 1, kind->parameters, kind->constants, kind->draw ? 2 : 1};
}

static int plain_family(int number, fw_family *node)
{
    if (number < 0 || number >= KINDS || kinds[number]->most_parts || kinds[number]->has_knots)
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

static int parse_family(const char *name, const double *knots, fw_family *nodes)
{
    const char *rest = parse_tree(name, nodes, FW_MAX_NODES);
    EACH(k, rest ? nodes->nodes : 0) {
        if (kinds[nodes[k].kind]->has_knots && !knots)
            return 0;
        nodes[k].knots = knots;
    }
    return rest && !*rest && nodes->parameters <= FW_MAX_PARAMETERS;
}
