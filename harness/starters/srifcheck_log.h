/* Logs a running filter, for `srifcheck verify --run`. C99 or C++11; it allocates nothing and links nothing.
 *
 *     srifcheck_log run;
 *     srifcheck_log_open(&run, fopen("run.log", "w"), n, SRIFCHECK_LOG_WHOLE_STATES);
 *     srifcheck_log_start(&run, x, P);
 *     for (each epoch) {
 *         ... your time update ...
 *         srifcheck_log_predict(&run, Phi, Q, x, P);
 *         ... your measurement update, with prefit = z - h(x) ...
 *         srifcheck_log_update(&run, m, H, R, prefit, x, P);
 *     }
 *
 * Each call comes after the step that it logs, and x and P are what that step left. Each record is flushed.
 * For a filter in single precision, put `#define SRIFCHECK_LOG_REAL float` before this header.
 */
#ifndef SRIFCHECK_LOG_H
#define SRIFCHECK_LOG_H

#include <stdio.h>
#include <string.h>

#ifndef SRIFCHECK_LOG_REAL
#define SRIFCHECK_LOG_REAL double
#endif
#ifndef SRIFCHECK_LOG_MOST_STATES
#define SRIFCHECK_LOG_MOST_STATES 2000
#endif
typedef SRIFCHECK_LOG_REAL srifcheck_real;

/* The options of srifcheck_log_open, joined by |. */
enum {
    SRIFCHECK_LOG_WHOLE_STATES = 1, /* x is the whole state of an extended filter, and not a deviation */
    SRIFCHECK_LOG_COLUMN_ORDER = 2, /* matrices are stored as in LAPACK and Eigen, and not as C arrays */
    SRIFCHECK_LOG_H_TRANSPOSED = 4, /* the partials are n x m */
    SRIFCHECK_LOG_DIAGONAL_R = 8,   /* R is m variances */
    SRIFCHECK_LOG_DIAGONAL_Q = 16   /* Q is n variances */
};

/* In place of a size: an axis of n entries, of which those of the active states are logged. */
enum { SRIFCHECK_LOG_STATES = -1, SRIFCHECK_LOG_EARLIER_STATES_ = -2 };

typedef struct {
    /* You may set these three after srifcheck_log_open. */
    unsigned char active[SRIFCHECK_LOG_MOST_STATES]; /* 0 leaves a state out, from the next start, predict
                                                        or resume on; all are 1 at first */
    const char *const *names; /* n names for the states, without quotes in them; or else they are numbered */
    int most_rows;            /* the size that H and R are declared with, if that is not always m */

    FILE *file_;
    int n_, options_, has_started_;
    unsigned char now_[SRIFCHECK_LOG_MOST_STATES], earlier_[SRIFCHECK_LOG_MOST_STATES];
} srifcheck_log;

/* The arrays have room for n states. With a NULL file, nothing is logged. */
static inline void srifcheck_log_open(srifcheck_log *run, FILE *file, int n, int options) {
    memset(run, 0, sizeof *run);
    memset(run->active, 1, sizeof run->active);
    if (n > SRIFCHECK_LOG_MOST_STATES) {
        fprintf(stderr, "srifcheck: nothing is logged, as SRIFCHECK_LOG_MOST_STATES is under %d\n", n);
        return;
    }
    run->file_ = file;
    run->n_ = n;
    run->options_ = options;
}

/* ---- A record piece by piece: for G, R0, a root, a gain, or any other argument of the log format. ---- */

static inline int srifcheck_log_length_(const srifcheck_log *run, int size) { return size < 0 ? run->n_ : size; }

static inline int srifcheck_log_is_taken_(const srifcheck_log *run, int size, int i) {
    return size >= 0 || (size == SRIFCHECK_LOG_STATES ? run->now_[i] : run->earlier_[i]);
}

static inline int srifcheck_log_count_(const srifcheck_log *run, int size) {
    int count = 0;
    for (int i = 0; i < srifcheck_log_length_(run, size); i++) count += srifcheck_log_is_taken_(run, size, i);
    return count;
}

/* 17 digits give every bit back. The program's locale may print a decimal comma, and a log needs a point. */
static inline void srifcheck_log_row_(srifcheck_log *run, const srifcheck_real *a, int size, size_t stride) {
    char text[40];
    for (int i = 0; i < srifcheck_log_length_(run, size); i++) {
        if (!srifcheck_log_is_taken_(run, size, i)) continue;
        snprintf(text, sizeof text, " %.17g", (double)a[(size_t)i * stride]);
        char *comma = strchr(text, ',');
        if (comma) *comma = '.';
        fputs(text, run->file_);
    }
    fputc('\n', run->file_);
}

/* `leading` is the distance from one row to the next, or one column if `by_columns`; 0 means no padding. */
static inline void srifcheck_log_stored_(srifcheck_log *run, const char *key, const srifcheck_real *a, int rows,
                                         int columns, int by_columns, int leading) {
    if (!run->file_ || !a) return;
    size_t step = (size_t)(leading ? leading : srifcheck_log_length_(run, by_columns ? rows : columns));
    fprintf(run->file_, "%s 2 %d %d\n", key, srifcheck_log_count_(run, rows), srifcheck_log_count_(run, columns));
    for (int i = 0; i < srifcheck_log_length_(run, rows); i++)
        if (srifcheck_log_is_taken_(run, rows, i))
            srifcheck_log_row_(run, a + (size_t)i * (by_columns ? 1 : step), columns, by_columns ? step : 1);
}

/* A size is a number, or SRIFCHECK_LOG_STATES. A NULL array is left out. */
static inline void srifcheck_log_matrix(srifcheck_log *run, const char *key, const srifcheck_real *a, int rows,
                                        int columns) {
    srifcheck_log_stored_(run, key, a, rows, columns, run->options_ & SRIFCHECK_LOG_COLUMN_ORDER, 0);
}

static inline void srifcheck_log_vector(srifcheck_log *run, const char *key, const srifcheck_real *a, int size) {
    if (!run->file_ || !a) return;
    fprintf(run->file_, "%s 1 %d", key, srifcheck_log_count_(run, size));
    srifcheck_log_row_(run, a, size, 1);
}

/* The call is "start", "predict", "resume", "update" or "reset". The first three take up `active`. */
static inline void srifcheck_log_begin(srifcheck_log *run, const char *call) {
    if (!run->file_) return;
    int is_first = !run->has_started_;
    run->has_started_ = 1;
    fprintf(run->file_, "%s\n%s", call, is_first ? "format_version 0 1\n" : "");
    if (strcmp(call, "update") == 0 || strcmp(call, "reset") == 0) return;
    memcpy(run->earlier_, run->now_, (size_t)run->n_);
    for (int i = 0; i < run->n_; i++) run->now_[i] = run->active[i] != 0;
    if (!is_first && memcmp(run->earlier_, run->now_, (size_t)run->n_) == 0) return;
    fputs("states", run->file_);
    if (!run->names) fprintf(run->file_, " 1 %d", srifcheck_log_count_(run, SRIFCHECK_LOG_STATES));
    for (int i = 0; i < run->n_; i++) {
        if (run->now_[i] && run->names) fprintf(run->file_, " \"%s\"", run->names[i]);
        if (run->now_[i] && !run->names) fprintf(run->file_, " %d", i);
    }
    fputc('\n', run->file_);
}

/* This and the calls below return 0, or -1 if the log is not being written. */
static inline int srifcheck_log_end(srifcheck_log *run) {
    if (!run->file_) return -1;
    fputs("end\n", run->file_);
    return fflush(run->file_) == 0 && !ferror(run->file_) ? 0 : -1;
}

/* ---- Whole records. x is n; P, Phi and Q are n x n; H is m x n; R is m x m; prefit is m. ---- */

static inline void srifcheck_log_state_(srifcheck_log *run, const char *whole, const char *deviation,
                                        const srifcheck_real *x) {
    int is_whole = run->options_ & SRIFCHECK_LOG_WHOLE_STATES;
    srifcheck_log_vector(run, is_whole ? whole : deviation, x, SRIFCHECK_LOG_STATES);
}

/* The prior. For a batch fit that has none, P is NULL. */
static inline int srifcheck_log_start(srifcheck_log *run, const srifcheck_real *x, const srifcheck_real *P) {
    srifcheck_log_begin(run, "start");
    srifcheck_log_state_(run, "nominal", "x0", x);
    srifcheck_log_matrix(run, "P0", P, SRIFCHECK_LOG_STATES, SRIFCHECK_LOG_STATES);
    return srifcheck_log_end(run);
}

/* Where the filter stands after steps that were not logged. The first call may stand for the start. */
static inline int srifcheck_log_resume(srifcheck_log *run, const srifcheck_real *x, const srifcheck_real *P) {
    if (!run->has_started_) return srifcheck_log_start(run, x, P);
    srifcheck_log_begin(run, "resume");
    srifcheck_log_state_(run, "nominal", "x", x);
    srifcheck_log_matrix(run, "P", P, SRIFCHECK_LOG_STATES, SRIFCHECK_LOG_STATES);
    return srifcheck_log_end(run);
}

/* A time update. Q is NULL if there is no process noise. */
static inline int srifcheck_log_predict(srifcheck_log *run, const srifcheck_real *Phi, const srifcheck_real *Q,
                                        const srifcheck_real *x, const srifcheck_real *P) {
    const srifcheck_real zero = 0;
    srifcheck_log_begin(run, "predict");
    srifcheck_log_matrix(run, "Phi", Phi, SRIFCHECK_LOG_STATES, SRIFCHECK_LOG_EARLIER_STATES_);
    if (run->options_ & SRIFCHECK_LOG_DIAGONAL_Q) srifcheck_log_vector(run, "Q", Q, SRIFCHECK_LOG_STATES);
    else srifcheck_log_matrix(run, "Q", Q, SRIFCHECK_LOG_STATES, SRIFCHECK_LOG_STATES);
    srifcheck_log_state_(run, "nominal", "estimate", x);
    if (run->file_ && (run->options_ & SRIFCHECK_LOG_WHOLE_STATES)) { /* x is the nominal, with no deviation */
        fprintf(run->file_, "estimate 1 %d", srifcheck_log_count_(run, SRIFCHECK_LOG_STATES));
        srifcheck_log_row_(run, &zero, SRIFCHECK_LOG_STATES, 0);
    }
    srifcheck_log_matrix(run, "covariance", P, SRIFCHECK_LOG_STATES, SRIFCHECK_LOG_STATES);
    return srifcheck_log_end(run);
}

/* A measurement update. prefit is the measurements less those computed from the nominal. With
 * SRIFCHECK_LOG_WHOLE_STATES the nominal is x before this update. A linear filter has none, and gives z. */
static inline int srifcheck_log_update(srifcheck_log *run, int m, const srifcheck_real *H, const srifcheck_real *R,
                                       const srifcheck_real *prefit, const srifcheck_real *x,
                                       const srifcheck_real *P) {
    int by_columns = (run->options_ & SRIFCHECK_LOG_COLUMN_ORDER) != 0;
    int H_by_columns = by_columns != ((run->options_ & SRIFCHECK_LOG_H_TRANSPOSED) != 0);
    srifcheck_log_begin(run, "update");
    srifcheck_log_stored_(run, "H", H, m, SRIFCHECK_LOG_STATES, H_by_columns, H_by_columns ? run->most_rows : 0);
    if (run->options_ & SRIFCHECK_LOG_DIAGONAL_R) srifcheck_log_vector(run, "R", R, m);
    else srifcheck_log_stored_(run, "R", R, m, m, by_columns, run->most_rows);
    srifcheck_log_vector(run, "prefit", prefit, m);
    srifcheck_log_state_(run, "state", "estimate", x);
    srifcheck_log_matrix(run, "covariance", P, SRIFCHECK_LOG_STATES, SRIFCHECK_LOG_STATES);
    return srifcheck_log_end(run);
}

/* What a filter of deviations added to its nominal. Not for SRIFCHECK_LOG_WHOLE_STATES, where it is implied. */
static inline int srifcheck_log_reset(srifcheck_log *run, const srifcheck_real *correction) {
    srifcheck_log_begin(run, "reset");
    srifcheck_log_vector(run, "correction", correction, SRIFCHECK_LOG_STATES);
    return srifcheck_log_end(run);
}

#endif
