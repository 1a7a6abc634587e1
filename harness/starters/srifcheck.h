/* Reads a srifcheck case and writes a result, for --exec-format txt. C99 or C++11, with nothing to link.
 *
 *     srifcheck_case *c = srifcheck_open(argc, argv, "covariance", SRIFCHECK_ROW_ORDER);
 *     for (int j = 0; j < c->n_epochs; j++) {
 *         srifcheck_step s = srifcheck_get_step(c, j - 1);
 *         srifcheck_epoch e = srifcheck_get_epoch(c, j);
 *         ... predict with s.F, s.Q and s.offset; update with e.m rows of e.H, e.R and e.z ...
 *         srifcheck_put(c, "estimate", j, x);
 *     }
 *     srifcheck_close(c);
 *
 * Matrices are dense, without padding, and in the order given to srifcheck_open. Those of the other forms are
 * NULL. The arrays last until srifcheck_close. You may overwrite them, and they then stay overwritten.
 * On an error, a function prints one line and ends the program with status 1.
 */
#ifndef SRIFCHECK_H
#define SRIFCHECK_H

#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef enum {
    SRIFCHECK_ROW_ORDER,   /* entry (i, k) is a[i * columns + k], as in a C array */
    SRIFCHECK_COLUMN_ORDER /* it is a[i + k * rows], as in LAPACK and Eigen */
} srifcheck_order;

/* The m measurement rows of one epoch. m may be 0. */
typedef struct {
    int m;
    double *z;      /* m */
    double *A;      /* m x n, information: A X = z - noise of unit covariance */
    double *H;      /* m x n, covariance and factors: z = H X + noise */
    double *R;      /* m x m, covariance: that of the noise */
    double *R_root; /* m x m, factors: lower triangular, with R = R_root R_root' */
    double *active; /* n, 1 where a slot holds a state; NULL unless the case has changing states */
} srifcheck_epoch;

/* The step from one epoch to the next. */
typedef struct {
    double *offset;  /* n */
    double *Phi, *G; /* n x n and n x n_w, information: X' = Phi X + offset + G w */
    double *Rw, *zw; /* n_w each, information: Rw[k] w[k] = zw[k] - noise of variance 1 */
    double *F;       /* n x n, covariance and factors: X' = F X + offset + noise */
    double *Q;       /* n x n, covariance: that of the noise */
    double *Q_root;  /* n x n_w, factors: Q = Q_root Q_root' */
} srifcheck_step;

typedef struct srifcheck_output_ {
    struct srifcheck_output_ *next;
    char *name;
    double *values;
    int ndim;
    size_t dims[3];
} srifcheck_output_;

typedef struct {
    int n, n_p, n_x, n_y; /* the states [p, x, y]: n = n_p + n_x + n_y */
    int n_w;              /* the noise inputs of each step; may be 0; always 0 in the covariance form */
    int n_epochs;
    double *R0, *z0; /* n x n and n, information: R0 X = z0 - noise; R0 may be singular, or not triangular */
    double *x0;      /* n, covariance and factors: the prior's mean */
    double *P0;      /* n x n, covariance */
    double *P0_root; /* n x n, factors: upper triangular, with P0 = P0_root P0_root' */

    /* Whatever ends in an underscore is internal, here and below. */
    srifcheck_order order_;
    const char *case_path_, *result_path_, *form_;
    char *text_, *labels_, *name_, *known_failures_, *unsupported_;
    size_t *first_row_; /* of each epoch, and then the number of rows */
    size_t width_;      /* of the padded rows of R or R_root */
    srifcheck_epoch epochs_;
    srifcheck_step steps_;
    srifcheck_output_ *outputs_;
} srifcheck_case;

/* Read the case. The last two arguments of the program are the case file and the result file.
 * `form` is "information", "covariance" or "factors", and must be what --exec-form says. */
static inline srifcheck_case *srifcheck_open(int argc, char **argv, const char *form, srifcheck_order order);

/* The measurements of epoch j, for j from 0 to n_epochs - 1. */
static inline srifcheck_epoch srifcheck_get_epoch(srifcheck_case *c, int j);

/* The step from epoch j to epoch j + 1. Steps -1 and n_epochs - 1 change nothing: their transition is the
 * identity, and they add no noise. So a loop needs no special first or last turn. */
static inline srifcheck_step srifcheck_get_step(srifcheck_case *c, int j);

/* Store a copy of epoch j's part of an output: n numbers of "estimate", n x n of "covariance", m of
 * "innovation", the n x m matrix K of "gain", one of "residual_sum", and so on. What is never put is NaN. */
static inline void srifcheck_put(srifcheck_case *c, const char *output, int j, const double *values);

/* Give the name that labels this program in the reports. */
static inline void srifcheck_name(srifcheck_case *c, const char *name);

/* Declare a failure that you accept: a pattern such as "lauchli-*:covariance", and its numerical reason. */
static inline void srifcheck_known_failure(srifcheck_case *c, const char *pattern, const char *reason);

/* End the program with status 77, because the case is outside the filter's scope. */
static inline void srifcheck_decline(srifcheck_case *c, const char *reason);

/* Write the result, and free the case. */
static inline void srifcheck_close(srifcheck_case *c);

/* ---- Helpers ---- */

static inline void srifcheck_fail_(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    exit(1);
}

static inline void *srifcheck_resize_(void *memory, size_t bytes) {
    memory = realloc(memory, bytes + 1);
    if (!memory) srifcheck_fail_("out of memory");
    return memory;
}

static inline double *srifcheck_filled_(size_t count, double value) {
    double *values = (double *)srifcheck_resize_(NULL, count * sizeof(double));
    for (size_t i = 0; i < count; i++) values[i] = value;
    return values;
}

/* Add `length` characters to a text, which starts as NULL. */
static inline void srifcheck_append_(char **text, const char *more, size_t length) {
    size_t used = *text ? strlen(*text) : 0;
    *text = (char *)srifcheck_resize_(*text, used + length + 1);
    memcpy(*text + used, more, length);
    (*text)[used + length] = '\0';
}

/* Add a blank and then `more`, quoted as in JSON. */
static inline void srifcheck_append_quoted_(char **text, const char *more) {
    srifcheck_append_(text, " \"", 2);
    for (; *more; more++) {
        if (*more == '"' || *more == '\\') srifcheck_append_(text, "\\", 1);
        srifcheck_append_(text, (unsigned char)*more < ' ' ? " " : more, 1);
    }
    srifcheck_append_(text, "\"", 1);
}

/* Make the decimal mark a point. Returns the program's own locale, to be restored. */
static inline char *srifcheck_plain_locale_(void) {
    const char *current = setlocale(LC_NUMERIC, NULL);
    char *saved = NULL;
    srifcheck_append_(&saved, current, strlen(current));
    setlocale(LC_NUMERIC, "C");
    return saved;
}

static inline void srifcheck_restore_locale_(char *saved) {
    setlocale(LC_NUMERIC, saved);
    free(saved);
}

/* ---- Reading ---- */

/* The whole file, after a line break, so that every key follows one. */
static inline char *srifcheck_load_(const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file) srifcheck_fail_("cannot open the case file %s", path);
    char *text = NULL;
    size_t used = 1;
    for (size_t room = 4096; !feof(file); room *= 2) {
        text = (char *)srifcheck_resize_(text, room + 1);
        used += fread(text + used, 1, room - used, file);
        if (ferror(file)) srifcheck_fail_("cannot read the case file %s", path);
    }
    fclose(file);
    text[0] = '\n';
    text[used] = '\0';
    return text;
}

/* What follows `key` and a blank at the start of a line, or NULL. */
static inline char *srifcheck_find_(const srifcheck_case *c, const char *key) {
    size_t length = strlen(key);
    for (char *at = strchr(c->text_, '\n'); at; at = strchr(at + 1, '\n'))
        if (!strncmp(at + 1, key, length) && at[1 + length] == ' ') return at + length + 2;
    return NULL;
}

static inline char *srifcheck_require_(const srifcheck_case *c, const char *key) {
    char *at = srifcheck_find_(c, key);
    if (!at) srifcheck_fail_("the case file has no %s: add --exec-form %s", key, c->form_);
    return at;
}

/* The length of an array's last axis. */
static inline size_t srifcheck_last_axis_(const srifcheck_case *c, const char *key) {
    char *at = srifcheck_require_(c, key);
    size_t length = 1;
    for (long ndim = strtol(at, &at, 10); ndim > 0 && ndim <= 3; ndim--) length = strtoul(at, &at, 10);
    return length;
}

/* The `count` numbers of an array, and after them room for `spare` more. */
static inline double *srifcheck_array_(const srifcheck_case *c, const char *key, size_t count, size_t spare) {
    char *at = srifcheck_require_(c, key);
    size_t declared = 1;
    for (long ndim = strtol(at, &at, 10); ndim > 0 && ndim <= 3; ndim--) declared *= strtoul(at, &at, 10);
    if (declared != count) srifcheck_fail_("%s: %s has the wrong shape", c->case_path_, key);
    double *values = srifcheck_filled_(count + spare, 0);
    for (size_t i = 0; i < count; i++) {
        char *start = at;
        values[i] = strtod(start, &at);
        if (at == start) srifcheck_fail_("%s: %s has too few numbers", c->case_path_, key);
    }
    return values;
}

static inline int srifcheck_count_(const srifcheck_case *c, const char *key) {
    double *value = srifcheck_array_(c, key, 1, 0);
    if (!(*value >= 0 && *value <= 1e8)) srifcheck_fail_("%s: %s is not a count", c->case_path_, key);
    int count = (int)*value;
    free(value);
    return count;
}

/* Where entry (i, k) of a matrix is, in the program's order. */
static inline size_t srifcheck_at_(const srifcheck_case *c, size_t rows, size_t columns, size_t i, size_t k) {
    return c->order_ == SRIFCHECK_ROW_ORDER ? i * columns + k : i + k * rows;
}

/* Put a matrix of the file, whose rows are `width` apart, in the program's order without padding. */
static inline void srifcheck_arrange_(const srifcheck_case *c, double *a, size_t rows, size_t columns,
                                      size_t width) {
    double *copy = srifcheck_filled_(rows * width, 0);
    memcpy(copy, a, rows * width * sizeof(double));
    for (size_t i = 0; i < rows; i++)
        for (size_t k = 0; k < columns; k++) a[srifcheck_at_(c, rows, columns, i, k)] = copy[i * width + k];
    free(copy);
}

static inline double *srifcheck_square_(const srifcheck_case *c, const char *key) {
    size_t n = (size_t)c->n;
    double *a = srifcheck_array_(c, key, n * n, 0);
    srifcheck_arrange_(c, a, n, n, n);
    return a;
}

/* A matrix for each step, and room for the two steps that change nothing. */
static inline double *srifcheck_by_step_(const srifcheck_case *c, const char *key, int rows, int columns) {
    size_t size = (size_t)rows * (size_t)columns;
    size_t steps = (size_t)c->n_epochs - 1;
    double *a = srifcheck_array_(c, key, steps * size, 2 * size);
    for (size_t j = 0; j < steps; j++)
        srifcheck_arrange_(c, a + j * size, (size_t)rows, (size_t)columns, (size_t)columns);
    return a;
}

/* A matrix for each epoch, with as many rows as that has. It is square, or else `width` wide. */
static inline double *srifcheck_by_epoch_(const srifcheck_case *c, const char *key, size_t width,
                                          int square) {
    double *a = srifcheck_array_(c, key, c->first_row_[c->n_epochs] * width, 0);
    for (int j = 0; j < c->n_epochs; j++) {
        size_t m = c->first_row_[j + 1] - c->first_row_[j];
        if (square && m > width) srifcheck_fail_("%s: %s has the wrong shape", c->case_path_, key);
        srifcheck_arrange_(c, a + c->first_row_[j] * width, m, square ? m : width, width);
    }
    return a;
}

static inline void srifcheck_check_file_(const srifcheck_case *c) {
    const char *form = srifcheck_find_(c, "form");
    size_t length = strlen(c->form_);
    if (!srifcheck_find_(c, "n_epochs"))
        srifcheck_fail_("the case file is not plain text: add --exec-format txt --exec-form %s", c->form_);
    if (!strstr(c->text_, "\nend")) srifcheck_fail_("%s: is truncated", c->case_path_);
    if (!form || form[0] != '"' || strncmp(form + 1, c->form_, length) || form[1 + length] != '"')
        srifcheck_fail_("the case file is in another form: add --exec-form %s", c->form_);
}

static inline void srifcheck_read_sizes_(srifcheck_case *c) {
    c->n_p = srifcheck_count_(c, "n_p");
    c->n_x = srifcheck_count_(c, "n_x");
    c->n_y = srifcheck_count_(c, "n_y");
    c->n = c->n_p + c->n_x + c->n_y;
    c->n_epochs = srifcheck_count_(c, "n_epochs");
    size_t m = srifcheck_last_axis_(c, "epoch");
    size_t row = 0;
    double *epoch = srifcheck_array_(c, "epoch", m, 0);
    c->first_row_ = (size_t *)srifcheck_resize_(NULL, ((size_t)c->n_epochs + 1) * sizeof(size_t));
    for (int j = 0; j < c->n_epochs; j++) {
        c->first_row_[j] = row;
        while (row < m && epoch[row] == j) row++;
    }
    c->first_row_[c->n_epochs] = m;
    if (row < m || !c->n_epochs) srifcheck_fail_("%s: epoch is out of order or of range", c->case_path_);
    free(epoch);
}

static inline void srifcheck_read_arrays_(srifcheck_case *c) {
    size_t n = (size_t)c->n;
    c->epochs_.z = srifcheck_by_epoch_(c, "z", 1, 0);
    c->steps_.offset = srifcheck_by_step_(c, "offset", c->n, 1);
    if (srifcheck_find_(c, "active"))
        c->epochs_.active = srifcheck_array_(c, "active", (size_t)c->n_epochs * n, 0);
    if (!strcmp(c->form_, "information")) {
        c->n_w = (int)srifcheck_last_axis_(c, "G");
        c->R0 = srifcheck_square_(c, "R0");
        c->z0 = srifcheck_array_(c, "z0", n, 0);
        c->epochs_.A = srifcheck_by_epoch_(c, "A", n, 0);
        c->steps_.Phi = srifcheck_by_step_(c, "Phi", c->n, c->n);
        c->steps_.G = srifcheck_by_step_(c, "G", c->n, c->n_w);
        c->steps_.Rw = srifcheck_by_step_(c, "Rw", c->n_w, 1);
        c->steps_.zw = srifcheck_by_step_(c, "zw", c->n_w, 1);
        return;
    }
    c->x0 = srifcheck_array_(c, "x0", n, 0);
    c->epochs_.H = srifcheck_by_epoch_(c, "H", n, 0);
    c->steps_.F = srifcheck_by_step_(c, "F", c->n, c->n);
    if (!strcmp(c->form_, "covariance")) {
        c->width_ = srifcheck_last_axis_(c, "R");
        c->P0 = srifcheck_square_(c, "P0");
        c->epochs_.R = srifcheck_by_epoch_(c, "R", c->width_, 1);
        c->steps_.Q = srifcheck_by_step_(c, "Q", c->n, c->n);
    } else {
        c->n_w = (int)srifcheck_last_axis_(c, "Q_root");
        c->width_ = srifcheck_last_axis_(c, "R_root");
        c->P0_root = srifcheck_square_(c, "P0_root");
        c->epochs_.R_root = srifcheck_by_epoch_(c, "R_root", c->width_, 1);
        c->steps_.Q_root = srifcheck_by_step_(c, "Q_root", c->n, c->n_w);
    }
}

/* Keep a text of the case for the result, as a line that begins with `start`. */
static inline void srifcheck_keep_label_(srifcheck_case *c, const char *key, const char *start) {
    const char *text = srifcheck_require_(c, key);
    srifcheck_append_(&c->labels_, start, strlen(start));
    srifcheck_append_(&c->labels_, text, strcspn(text, "\r\n"));
    srifcheck_append_(&c->labels_, "\n", 1);
}

static inline srifcheck_case *srifcheck_open(int argc, char **argv, const char *form, srifcheck_order order) {
    if (argc < 3) srifcheck_fail_("usage: %s CASE.txt RESULT.txt", argc ? argv[0] : "PROGRAM");
    if (strcmp(form, "information") && strcmp(form, "covariance") && strcmp(form, "factors"))
        srifcheck_fail_("srifcheck_open: the form is information, covariance or factors, not %s", form);
    srifcheck_case *c = (srifcheck_case *)srifcheck_resize_(NULL, sizeof *c);
    memset(c, 0, sizeof *c);
    c->order_ = order;
    c->form_ = form;
    c->case_path_ = argv[argc - 2];
    c->result_path_ = argv[argc - 1];
    c->text_ = srifcheck_load_(c->case_path_);
    srifcheck_check_file_(c);
    char *locale = srifcheck_plain_locale_();
    srifcheck_read_sizes_(c);
    srifcheck_read_arrays_(c);
    srifcheck_restore_locale_(locale);
    srifcheck_keep_label_(c, "form", "form ");
    srifcheck_keep_label_(c, "name", "case ");
    srifcheck_keep_label_(c, "case_checksum", "case_checksum ");
    free(c->text_);
    c->text_ = NULL;
    return c;
}

/* ---- Epochs and steps ---- */

static inline void srifcheck_check_range_(const char *what, int j, int first, int last) {
    if (j < first || j > last)
        srifcheck_fail_("%s: j is %d, but must be from %d to %d", what, j, first, last);
}

static inline double *srifcheck_part_(double *all, size_t index, size_t size) {
    return all ? all + index * size : NULL;
}

static inline srifcheck_epoch srifcheck_get_epoch(srifcheck_case *c, int j) {
    srifcheck_check_range_("srifcheck_get_epoch", j, 0, c->n_epochs - 1);
    size_t n = (size_t)c->n;
    size_t row = c->first_row_[j];
    srifcheck_epoch e;
    e.m = (int)(c->first_row_[j + 1] - row);
    e.z = srifcheck_part_(c->epochs_.z, row, 1);
    e.A = srifcheck_part_(c->epochs_.A, row, n);
    e.H = srifcheck_part_(c->epochs_.H, row, n);
    e.R = srifcheck_part_(c->epochs_.R, row, c->width_);
    e.R_root = srifcheck_part_(c->epochs_.R_root, row, c->width_);
    e.active = srifcheck_part_(c->epochs_.active, (size_t)j, n);
    return e;
}

/* Fill `count` numbers with zeros, but for every `stride`th, which is 1. A stride of 0 means none. */
static inline void srifcheck_reset_(double *a, size_t count, size_t stride) {
    for (size_t i = 0; a && i < count; i++) a[i] = stride && i % stride == 0;
}

static inline srifcheck_step srifcheck_get_step(srifcheck_case *c, int j) {
    srifcheck_check_range_("srifcheck_get_step", j, -1, c->n_epochs - 1);
    size_t n = (size_t)c->n;
    size_t n_w = (size_t)c->n_w;
    size_t index = (size_t)(j < 0 ? c->n_epochs : j);
    srifcheck_step s;
    s.offset = srifcheck_part_(c->steps_.offset, index, n);
    s.Phi = srifcheck_part_(c->steps_.Phi, index, n * n);
    s.G = srifcheck_part_(c->steps_.G, index, n * n_w);
    s.Rw = srifcheck_part_(c->steps_.Rw, index, n_w);
    s.zw = srifcheck_part_(c->steps_.zw, index, n_w);
    s.F = srifcheck_part_(c->steps_.F, index, n * n);
    s.Q = srifcheck_part_(c->steps_.Q, index, n * n);
    s.Q_root = srifcheck_part_(c->steps_.Q_root, index, n * n_w);
    if (j < 0 || j == c->n_epochs - 1) {
        srifcheck_reset_(s.offset, n, 0);
        srifcheck_reset_(s.Phi, n * n, n + 1);
        srifcheck_reset_(s.G, n * n_w, 0);
        srifcheck_reset_(s.Rw, n_w, 1);
        srifcheck_reset_(s.zw, n_w, 0);
        srifcheck_reset_(s.F, n * n, n + 1);
        srifcheck_reset_(s.Q, n * n, 0);
        srifcheck_reset_(s.Q_root, n * n_w, 0);
    }
    return s;
}

/* ---- Writing ---- */

/* A letter for each axis of an output: N epochs, S steps, m rows; n states, q = n_p + n_x, y = n_y. */
static inline const char *srifcheck_axes_(const char *output) {
    static const char *const table[][2] = {
        {"estimate", "Nn"},           {"covariance", "Nnn"},
        {"information_root", "Nnn"},  {"covariance_root", "Nnn"},
        {"standard_deviation", "Nn"}, {"residual_sum", "N"},
        {"computed_estimate", "Nq"},  {"computed_covariance", "Nqq"},
        {"sensitivity", "Nqy"},       {"consider_covariance", "Nqq"},
        {"perturbation", "Nqy"},      {"actual_covariance", "Nnn"},
        {"residual", "m"},            {"lag_covariance", "Snn"},
        {"predicted_estimate", "Nn"}, {"predicted_covariance", "Nnn"},
        {"innovation", "m"},          {"innovation_variance", "m"},
        {"gain", "mn"},               {"log_likelihood", "N"},
        {"schmidt_estimate", "Nn"},   {"schmidt_covariance", "Nnn"},
    };
    const char *quantity = strncmp(output, "smoothed_", 9) ? output : output + 9;
    for (size_t i = 0; i < sizeof table / sizeof *table; i++)
        if (!strcmp(quantity, table[i][0])) return table[i][1];
    srifcheck_fail_("srifcheck_put: %s is not an output", output);
    return "";
}

static inline size_t srifcheck_length_(const srifcheck_case *c, char axis) {
    switch (axis) {
    case 'N': return (size_t)c->n_epochs;
    case 'S': return (size_t)c->n_epochs - 1;
    case 'm': return c->first_row_[c->n_epochs];
    case 'q': return (size_t)(c->n - c->n_y);
    case 'y': return (size_t)c->n_y;
    default: return (size_t)c->n;
    }
}

/* The stored output of this name. It is all NaN at first. */
static inline srifcheck_output_ *srifcheck_stored_(srifcheck_case *c, const char *name, const char *axes) {
    for (srifcheck_output_ *out = c->outputs_; out; out = out->next)
        if (!strcmp(out->name, name)) return out;
    srifcheck_output_ *out = (srifcheck_output_ *)srifcheck_resize_(NULL, sizeof *out);
    out->name = NULL;
    srifcheck_append_(&out->name, name, strlen(name));
    out->ndim = (int)strlen(axes);
    for (int d = 0; d < 3; d++) out->dims[d] = d < out->ndim ? srifcheck_length_(c, axes[d]) : 1;
    out->values = srifcheck_filled_(out->dims[0] * out->dims[1] * out->dims[2], (double)NAN);
    out->next = c->outputs_;
    c->outputs_ = out;
    return out;
}

static inline void srifcheck_put(srifcheck_case *c, const char *output, int j, const double *values) {
    const char *axes = srifcheck_axes_(output);
    srifcheck_check_range_(output, j, 0, c->n_epochs - (axes[0] == 'S' ? 2 : 1));
    srifcheck_output_ *out = srifcheck_stored_(c, output, axes);
    size_t rows = out->dims[1];
    if (axes[0] == 'm') { /* The result has a row for each column of the program's matrix. */
        size_t m = c->first_row_[j + 1] - c->first_row_[j];
        double *part = out->values + c->first_row_[j] * rows;
        for (size_t i = 0; i < rows; i++)
            for (size_t k = 0; k < m; k++) part[k * rows + i] = values[srifcheck_at_(c, rows, m, i, k)];
    } else {
        size_t columns = out->dims[2];
        double *part = out->values + (size_t)j * rows * columns;
        for (size_t i = 0; i < rows; i++)
            for (size_t k = 0; k < columns; k++)
                part[i * columns + k] = values[srifcheck_at_(c, rows, columns, i, k)];
    }
}

static inline void srifcheck_name(srifcheck_case *c, const char *name) {
    free(c->name_);
    c->name_ = NULL;
    srifcheck_append_quoted_(&c->name_, name);
}

static inline void srifcheck_known_failure(srifcheck_case *c, const char *pattern, const char *reason) {
    srifcheck_append_quoted_(&c->known_failures_, pattern);
    srifcheck_append_quoted_(&c->known_failures_, reason);
}

/* Seventeen significant digits keep every bit. */
static inline void srifcheck_write_output_(FILE *file, const srifcheck_output_ *out) {
    fprintf(file, "%s %d", out->name, out->ndim);
    for (int d = 0; d < out->ndim; d++) fprintf(file, " %lu", (unsigned long)out->dims[d]);
    fputc('\n', file);
    for (size_t i = 0; i < out->dims[0] * out->dims[1] * out->dims[2]; i++)
        fprintf(file, "%.17g\n", out->values[i]);
}

static inline void srifcheck_write_(const srifcheck_case *c) {
    FILE *file = fopen(c->result_path_, "w");
    if (!file) srifcheck_fail_("cannot write the result file %s", c->result_path_);
    char *locale = srifcheck_plain_locale_();
    fputs("format_version 0\n1\n", file);
    for (const srifcheck_output_ *out = c->outputs_; out && !c->unsupported_; out = out->next)
        srifcheck_write_output_(file, out);
    srifcheck_restore_locale_(locale);
    fputs(c->labels_, file);
    if (c->name_) fprintf(file, "implementation%s\n", c->name_);
    if (c->known_failures_) fprintf(file, "known_failures%s\n", c->known_failures_);
    if (c->unsupported_) fprintf(file, "unsupported%s\n", c->unsupported_);
    fputs("end\n", file);
    if (ferror(file) || fclose(file)) srifcheck_fail_("cannot write the result file %s", c->result_path_);
}

static inline void srifcheck_close(srifcheck_case *c) {
    srifcheck_write_(c);
    while (c->outputs_) {
        srifcheck_output_ *out = c->outputs_;
        c->outputs_ = out->next;
        free(out->name);
        free(out->values);
        free(out);
    }
    srifcheck_epoch e = c->epochs_;
    srifcheck_step s = c->steps_;
    void *owned[] = {
        c->R0, c->z0, c->x0, c->P0, c->P0_root, c->first_row_,
        c->labels_, c->name_, c->known_failures_, c->unsupported_,
        e.z, e.A, e.H, e.R, e.R_root, e.active,
        s.offset, s.Phi, s.G, s.Rw, s.zw, s.F, s.Q, s.Q_root,
    };
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) free(owned[i]);
    free(c);
}

static inline void srifcheck_decline(srifcheck_case *c, const char *reason) {
    srifcheck_append_quoted_(&c->unsupported_, reason);
    srifcheck_close(c);
    fprintf(stderr, "%s\n", reason);
    exit(77);
}

#endif
