"""Glickman and Berger's (1976) profit, at the best price for the terms."""

cimport cython
from libc.math cimport INFINITY, log

from fastwarranty._kernels.goal cimport Goal, pair
from fastwarranty._kernels.table cimport Table

import numpy as np

cdef double NO_PROFIT = -1e30


@cython.final
cdef class Profit(Goal):
    """The score is its logarithm, less a constant."""
    cdef double elasticity, cost, claim_cost, budget
    cdef double pull[2]
    cdef double offset[2]

    def __cinit__(self, Table table not None, axes, double elasticity, double cost, claim_cost,
                  double budget):
        """`axes` holds each one's elasticity and offset. With no `claim_cost`, a claim refunds the
        price, which the `budget` then holds down."""
        self.table, self.elasticity, self.cost, self.budget = table, elasticity, cost, budget
        self.claim_cost = -1 if claim_cost is None else claim_cost
        for a in range(table.axes):
            self.pull[a], self.offset[a] = axes[a]

    def price(self, double payout):
        return self.best_price(payout)

    cdef double best_price(self, double payout) noexcept nogil:
        cdef double markup = self.elasticity / (self.elasticity - 1), free
        if self.claim_cost >= 0:
            return markup * (self.cost + self.claim_cost * payout)
        free = markup * self.cost / (1 - payout) if payout < 1 else INFINITY
        return free if free * payout <= self.budget else self.budget / payout

    cdef double by_price(self, double payout, double *slope) noexcept nogil:
        """The part of the score that the price sets, and its derivative by the payout."""
        cdef double price = self.best_price(payout)
        cdef double each = price if self.claim_cost < 0 else self.claim_cost
        cdef double margin = price - self.cost - each * payout
        if not 0 < margin < INFINITY:
            return NO_PROFIT
        slope[0] = -each / margin
        if self.claim_cost < 0 and price == self.budget / payout:
            slope[0] += (self.elasticity - price * (1 - payout) / margin) / payout
        return log(margin) - self.elasticity * log(price)

    cdef double by_length(self, int axis, double free, double until) noexcept nogil:
        cdef double length = (free + until) / 2 + self.offset[axis]
        if self.pull[axis] == 0:
            return 0
        return self.pull[axis] * log(length) if length > 0 else NO_PROFIT

    cdef double score(self, const double *terms, double *gradient) noexcept nogil:
        cdef double slope = 0, value = self.by_price(self.payout(terms, gradient), &slope)
        cdef int k, a
        value += self.by_length(0, terms[0], terms[1]) + self.by_length(1, terms[2], terms[3])
        for k in range(4):
            a = k // 2
            gradient[k] *= slope
            if self.pull[a] > 0:
                gradient[k] += self.pull[a] / (terms[2 * a] + terms[2 * a + 1] + 2 * self.offset[a])
            gradient[k] = gradient[k] if value > NO_PROFIT / 2 else 0
        return value

    def on_grid(self, knots, const double[:, ::1] payouts not None):
        cdef const double[::1] own
        cdef double[:, ::1] lengths = np.empty((2, max(payouts.shape[0], payouts.shape[1])))
        cdef double slope
        cdef int a, i, j
        for a in range(2):
            own = knots[a]
            if pair(0, own.shape[0]) != payouts.shape[a]:
                raise ValueError("lengths differ")
            for j in range(own.shape[0]):
                for i in range(j + 1):
                    lengths[a, pair(i, j)] = self.by_length(a, own[i], own[j])
        result = np.empty_like(payouts)
        cdef double[:, ::1] out = result
        with nogil:
            for i in range(out.shape[0]):
                for j in range(out.shape[1]):
                    out[i, j] = (lengths[0, i] + lengths[1, j]
                                 + self.by_price(max(payouts[i, j], 0), &slope))
        return result
