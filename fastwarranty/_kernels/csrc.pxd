# Declarations of csrc/fastwarranty.h, which documents them.
from libc.stdint cimport uint32_t, uint64_t


cdef extern from "cover.h" nogil:
    ctypedef struct fw_band:
        double until, slope

    ctypedef struct fw_terms:
        double free, until, usage_free, usage_until, after, after_usage
        double deductible, claim_limit, total_limit, max_claims
        fw_band by_age, by_usage

    ctypedef struct fw_cover:
        const fw_terms *terms
        size_t stride
        const double *ends
        const double *shares
        int from_purchase, renews

    double least "fw_least"(double a, double b)
    double most "fw_most"(double a, double b)
    fw_band fw_band_of(double free, double until)
    double fw_share(fw_band band, double time)
    int fw_step_at(const fw_cover *cover, double time)
    double fw_opens(const fw_terms *terms, double rate)
    double fw_closes(const fw_terms *terms, double rate)


cdef extern from "fastwarranty.h" nogil:
    enum:
        FW_MAX_PARAMETERS
        FW_MAX_NODES
        FW_WIDEST
        FW_POINTS
        FW_ORDER
        FW_GRID_ROOM
        FW_MAX_MOMENTS

    const double FW_LOG_HUGE
    int FW_RECOMBINE_ROOM(int moments)

    ctypedef enum fw_function:
        FW_EXP, FW_EXPM1, FW_LOG, FW_LOG1P, FW_LOG_TIME, FW_NORMAL_QUANTILE

    ctypedef enum fw_quantity:
        FW_PDF, FW_LOGPDF, FW_CDF, FW_SF, FW_HAZARD, FW_LATER, FW_DOUBT

    ctypedef enum fw_row_kind:
        FW_FAILED, FW_RUNNING, FW_NO_CLAIM, FW_INTERVAL, FW_STEADY, FW_INSIDE
        FW_REPAIR, FW_EXPOSED, FW_AGAIN

    enum:
        FW_AS_FIRST, FW_EVENLY, FW_WITH_REPEATS

    ctypedef struct fw_stream:
        uint64_t key, id, position

    ctypedef struct fw_family:
        short kind, parts, nodes, parameters, constants, axes, is_rough
        const double *knots

    ctypedef struct fw_draws:
        const fw_family *family
        size_t size
        const double *values
        const double *weights

    ctypedef struct fw_rows:
        fw_row_kind kind
        int margin, cause
        size_t size
        const double *x
        const double *y
        const double *count
        const double *entry
        const double *seen_until
        int coefficients
        const double *covariates

    ctypedef struct fw_parameter:
        double low, high, power, rest, rate, centre, precision
        int quadratic_in_log, standardised, relative
        double anchor

    ctypedef struct fw_table:
        int panels[2]
        const double *edges[2]
        const double *tiles
        const double *strip[2]
        const double *corner

    ctypedef struct fw_probe:
        double weights[2][FW_ORDER]
        double whole
        int parts, first, last
        int panel[2]

    ctypedef struct fw_moments:
        int axes, size
        const double **columns
        const double *centre
        const double *scale
        const int *parent
        const int *axis
        double tolerance

    ctypedef struct fw_sieve:
        double orders[2][2][FW_ORDER]
        double *tails[2]
        double *values

    ctypedef struct fw_claims:
        const double *time
        const double *usage
        const double *amount
        double *count
        double *spent
        double *met
        double *pays

    ctypedef struct fw_kernels:
        const char *name
        int (*parse_family)(const char *name, const double *knots, fw_family *nodes) nogil
        int (*plain_family)(int kind, fw_family *node) nogil
        void (*apply)(fw_function f, size_t n, const double *x, double *out) nogil
        void (*uniform)(fw_stream *stream, size_t n, double *out) nogil
        void (*coarse_uniform)(fw_stream *stream, int logs, size_t n, double *out) nogil
        size_t (*evaluate)(const fw_family *family, const double *model, fw_quantity what, int logs,
                           size_t n, const double *age, const double *usage, double *out) nogil
        void (*each_draw)(const fw_draws *draws, fw_quantity what, double x, double y,
                          double *out) nogil
        size_t (*average)(const fw_draws *draws, fw_quantity what, int n, const double *age,
                          const double *usage, double *out) nogil
        void (*average_grid)(const fw_draws *draws, size_t first, size_t last, int nx,
                             const double *x, int ny, const double *y, double *out,
                             const fw_sieve *sieve, double *room) nogil
        void (*constrain)(int parameters, const fw_parameter *spec, size_t n, const double *z,
                          double *models, double *log_prior) nogil
        void (*rule_out)(const fw_family *family, size_t n, const double *models, double *out) nogil
        void (*add_loglik)(const fw_family *family, const fw_rows *rows, size_t n,
                           const double *models, double *out, double *each) nogil
        size_t (*recombine)(const fw_moments *moments, size_t n, uint32_t *index, double *weight,
                            double *room) nogil
        void (*lifetimes)(const fw_family *family, const double *model, int axis, size_t n,
                          const double *level, const double *floor, fw_stream *stream, double *age,
                          double *usage) nogil
        double (*refunds)(const fw_family *family, const double *model, const double *terms,
                          int axis, double low, double high, int how, size_t n,
                          fw_stream *stream) nogil
        void (*pay_claims)(const fw_terms *terms, const int *row, int n,
                           const fw_claims *claims) nogil
        void (*mixed_clocks)(double frailty, size_t n, const double *base, const double *speed,
                             double *gain, double *top, double *chance) nogil
        void (*rays)(const fw_family *family, const double *model, size_t n, const double *x,
                     const double *y, const double *length, double *out) nogil
        void (*ray_lifetimes)(const fw_family *family, const double *model, size_t n,
                              const double *rate, const double *level, const double *low,
                              const double *high, double *out) nogil
        void (*probe)(const fw_table *table, int nf, const fw_probe *f, int ng, const fw_probe *g,
                      double *out) nogil
        size_t (*excess)(size_t n, const double *size, const double *p, const double *q,
                         const double *tolerated, const double *items, int cap, double *out) nogil

    const fw_kernels *fw_supported(int index)
