"""Kernels for other Cython modules. They are declared and described in cython_api.pxd."""

from libc.math cimport INFINITY, NAN, isnan

from fastwarranty._kernels.csrc cimport (FW_CDF, FW_MAX_NODES, FW_PDF, FW_POINTS, FW_SF, fw_family,
                                         fw_quantity)
from fastwarranty._kernels.draws cimport Draws
from fastwarranty._kernels.lookup cimport Surface
from fastwarranty._kernels.runtime cimport active
from fastwarranty._kernels.table cimport Table


cdef int find_family(const char *name) noexcept nogil:
    cdef fw_family nodes[FW_MAX_NODES]
    if active().parse_family(name, NULL, nodes) and nodes[0].parts == 0:
        return nodes[0].kind
    return -1


cdef Py_ssize_t evaluate(fw_quantity what, int family, const double *parameters, size_t n,
                         const double *age, const double *usage, double *out) noexcept nogil:
    cdef fw_family node
    if not active().plain_family(family, &node) or node.axes == 2 and usage == NULL:
        return -1
    return active().evaluate(&node, parameters, what, 0, n, age, usage, out)


cdef Py_ssize_t pdf(int family, const double *parameters, size_t n, const double *age,
                    const double *usage, double *out) noexcept nogil:
    return evaluate(FW_PDF, family, parameters, n, age, usage, out)


cdef Py_ssize_t cdf(int family, const double *parameters, size_t n, const double *age,
                    const double *usage, double *out) noexcept nogil:
    return evaluate(FW_CDF, family, parameters, n, age, usage, out)


cdef Py_ssize_t expected_excess(size_t n, const double *size, const double *p,
                                const double *tolerated, const double *items, bint cap,
                                double *out) noexcept nogil:
    return active().excess(n, size, p, NULL, tolerated, items, cap, out)


cdef Py_ssize_t over_draws(Draws draws, fw_quantity what, size_t n, const double *age,
                           const double *usage, double *out) noexcept nogil:
    cdef size_t done = 0, missing = 0, some
    if draws is None or draws.axes == 2 and usage == NULL:
        return -1
    if draws.size == 1:
        return active().evaluate(draws.tree, draws.heaviest, what, 0, n, age, usage, out)
    while done < n:
        some = min(n - done, <size_t>FW_POINTS)
        missing += active().average(&draws.draws, what, some, age + done,
                                    (usage if usage else age) + done, out + done)
        done += some
    return missing


cdef class Life:
    def __init__(self, life):
        from fastwarranty._models import view

        self.first = view(life).weighted
        self.counting = self.first.under(self.first.process.counting)

    cdef Py_ssize_t pdf(self, size_t n, const double *age, const double *usage,
                        double *out) noexcept nogil:
        return over_draws(<Draws>self.first, FW_PDF, n, age, usage, out)

    cdef Py_ssize_t cdf(self, size_t n, const double *age, const double *usage,
                        double *out) noexcept nogil:
        return over_draws(<Draws>self.first, FW_CDF, n, age, usage, out)

    cdef Py_ssize_t sf(self, size_t n, const double *age, const double *usage,
                       double *out) noexcept nogil:
        return over_draws(<Draws>self.first, FW_SF, n, age, usage, out)

    cdef Py_ssize_t claims(self, size_t n, const double *age, const double *usage,
                           double *out) noexcept nogil:
        return over_draws(<Draws>self.counting, FW_CDF, n, age, usage, out)


cdef class Quoter:
    def __init__(self, pricer):
        from fastwarranty._products.pricer import tables_of

        self.surface, self.table, self.up_to[0], self.up_to[1] = tables_of(pricer)

    cdef Py_ssize_t quote(self, size_t n, const Unit *units, const Plan *plans, size_t plan_step,
                          double *out) noexcept nogil:
        cdef const Plan *plan
        cdef const Unit *unit
        cdef size_t i, missing = 0
        if self.surface is None:
            return -1
        for i in range(n):
            unit, plan, out[i] = units + i, plans + i * plan_step, NAN
            if (0 <= unit.last_claim <= unit.age < INFINITY and 0 <= unit.repairs < INFINITY
                    and (unit.last_claim > 0 or unit.repairs == 0
                         or (<Surface>self.surface).renewing < 0)
                    and 0 <= plan.after <= plan.cover <= self.up_to[0]
                    and plan.deductible >= 0 and plan.claim_limit >= 0):
                out[i] = (<Surface>self.surface).cost(
                    unit.age, unit.repairs, unit.last_claim, 0, plan.after, plan.cover,
                    plan.deductible, plan.claim_limit)
            missing += isnan(out[i]) != 0
        return missing

    cdef Py_ssize_t payout(self, size_t n, const Warranty *warranties, double *out) noexcept nogil:
        cdef const Warranty *own
        cdef size_t i, missing = 0
        cdef bint is_one
        if self.table is None:
            return -1
        is_one = (<Table>self.table).axes == 1
        for i in range(n):
            own, out[i] = warranties + i, NAN
            if 0 <= own.free <= own.until <= self.up_to[0] and (
                    is_one or 0 <= own.usage_free <= own.usage_until <= self.up_to[1]):
                out[i] = (<Table>self.table).share(own.free, own.until,
                                                   1 if is_one else own.usage_free,
                                                   1 if is_one else own.usage_until)
            missing += isnan(out[i]) != 0
        return missing
