/* A square-root information filter in C99 that reads and writes srifcheck's text format.
 *
 *     cc -O2 -o srif srif.c -lm
 *     srifcheck verify --exec './srif {case} {result}' --exec-format txt
 *
 * Equation numbers are those of JPL Technical Memorandum 33-735. Matrices are stored by rows.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { UNSUPPORTED = 77 }; /* the exit status for a case outside the program's scope */

typedef struct {
    size_t rows, cols;
    double *at;
} Matrix;

#define AT(a, i, k) ((a).at[(i) * (a).cols + (k)])

/* A key that the file does not have stays NULL. */
typedef struct {
    size_t n, n_p, n_x, n_w, n_epochs, m, corr_width;
    double *R0, *z0, *A, *z, *sigma, *epoch, *corr, *M, *Vp, *Phi, *G, *Rw, *zw;
} Case;

static void stop(int status, const char *cause) {
    fprintf(stderr, "srif: %s\n", cause);
    exit(status);
}

static Matrix zeros(size_t rows, size_t cols) {
    Matrix a = {rows, cols, calloc(rows * cols + 1, sizeof(double))};
    if (!a.at) stop(EXIT_FAILURE, "out of memory");
    return a;
}

/* Read the array after a header's key and ndim. Its last dimension becomes the columns. */
static Matrix read_array(FILE *file, int ndim) {
    size_t rows = 1, cols = 1;
    for (int d = 0; d < ndim; d++) {
        rows *= cols;
        if (fscanf(file, "%zu", &cols) != 1) stop(EXIT_FAILURE, "a header is cut short");
    }
    Matrix a = zeros(rows, cols);
    for (size_t i = 0; i < rows * cols; i++)
        if (fscanf(file, "%lf", &a.at[i]) != 1) stop(EXIT_FAILURE, "an array is cut short");
    return a;
}

static Case read_case(const char *path) {
    FILE *file = fopen(path, "r");
    if (!file) stop(EXIT_FAILURE, "cannot open the case");
    Case c = {0};
    char key[64];
    int ndim;
    /* The labels and the line "end" come last. They have no ndim, so they end the loop. */
    while (fscanf(file, "%63s %d", key, &ndim) == 2) {
        Matrix a = read_array(file, ndim);
        if (!strcmp(key, "R0")) c.R0 = a.at, c.n = a.cols;
        else if (!strcmp(key, "z0")) c.z0 = a.at;
        else if (!strcmp(key, "A")) c.A = a.at, c.m = a.rows;
        else if (!strcmp(key, "z")) c.z = a.at;
        else if (!strcmp(key, "sigma")) c.sigma = a.at;
        else if (!strcmp(key, "epoch")) c.epoch = a.at;
        else if (!strcmp(key, "corr")) c.corr = a.at, c.corr_width = a.cols;
        else if (!strcmp(key, "M")) c.M = a.at;
        else if (!strcmp(key, "Vp")) c.Vp = a.at;
        else if (!strcmp(key, "Phi")) c.Phi = a.at;
        else if (!strcmp(key, "G")) c.G = a.at;
        else if (!strcmp(key, "Rw")) c.Rw = a.at, c.n_w = a.cols;
        else if (!strcmp(key, "zw")) c.zw = a.at;
        else {
            if (!strcmp(key, "n_p")) c.n_p = (size_t)a.at[0];
            if (!strcmp(key, "n_x")) c.n_x = (size_t)a.at[0];
            if (!strcmp(key, "n_epochs")) c.n_epochs = (size_t)a.at[0];
            if (!strcmp(key, "format_version") && a.at[0] != 1) stop(UNSUPPORTED, "a newer format");
            free(a.at);
        }
    }
    fclose(file);
    if (!c.R0 || !c.n_epochs) stop(EXIT_FAILURE, "not a case in normal form");
    return c;
}

/* Make a upper triangular by Householder reflections (Appendix A). */
static void triangularise(Matrix a) {
    for (size_t k = 0; k < a.cols && k < a.rows; k++) {
        double largest = 0, squares = 0;
        for (size_t i = k; i < a.rows; i++) largest = fmax(largest, fabs(AT(a, i, k)));
        if (largest == 0) continue;
        for (size_t i = k; i < a.rows; i++) { /* scaled, so that no square overflows or underflows */
            AT(a, i, k) /= largest;
            squares += AT(a, i, k) * AT(a, i, k);
        }
        double norm = copysign(sqrt(squares), AT(a, k, k)); /* this sign avoids cancellation */
        AT(a, k, k) += norm;
        for (size_t l = k + 1; l < a.cols; l++) {
            double along = 0;
            for (size_t i = k; i < a.rows; i++) along += AT(a, i, k) * AT(a, i, l);
            along /= norm * AT(a, k, k);
            for (size_t i = k; i < a.rows; i++) AT(a, i, l) -= along * AT(a, i, k);
        }
        AT(a, k, k) = -norm * largest;
        for (size_t i = k + 1; i < a.rows; i++) AT(a, i, k) = 0;
    }
}

/* Give rows that are already divided by sigma unit covariance: solve with the Cholesky factor of corr. */
static void decorrelate(Matrix rows, Matrix corr) {
    Matrix L = zeros(rows.rows, rows.rows);
    for (size_t i = 0; i < rows.rows; i++) {
        for (size_t k = 0; k <= i; k++) {
            double rest = AT(corr, i, k);
            for (size_t l = 0; l < k; l++) rest -= AT(L, i, l) * AT(L, k, l);
            AT(L, i, k) = k < i ? rest / AT(L, k, k) : sqrt(rest);
        }
        for (size_t l = 0; l < rows.cols; l++) {
            for (size_t k = 0; k < i; k++) AT(rows, i, l) -= AT(L, i, k) * AT(rows, k, l);
            AT(rows, i, l) /= AT(L, i, i);
        }
    }
    free(L.at);
}

/* Add m rows, from row `first` on, to the information array S = [R z]. Returns e², the growth of Σ.
 *
 *     | R  z |      | R  z |
 *     | A  z |  ->  | 0  e |
 */
static double measurement_update(Matrix S, const Case *c, size_t first, size_t m) {
    size_t n = c->n;
    Matrix work = zeros(n + m, n + 1), rows = {m, n + 1, &AT(work, n, 0)};
    memcpy(work.at, S.at, n * (n + 1) * sizeof(double));
    for (size_t i = 0, row = first; i < m; i++, row++) {
        for (size_t k = 0; k < n; k++) AT(rows, i, k) = c->A[row * n + k] / c->sigma[row];
        AT(rows, i, n) = c->z[row] / c->sigma[row];
    }
    if (c->corr) decorrelate(rows, (Matrix){m, c->corr_width, c->corr + first * c->corr_width});
    triangularise(work);
    memcpy(S.at, work.at, n * (n + 1) * sizeof(double));
    double e = m ? AT(work, n, n) : 0;
    free(work.at);
    return e * e;
}

/* Replace the R of S by R Phi⁻¹. Gauss-Jordan elimination on columns turns [Phi; I] into [I; Phi⁻¹]. */
static void divide_by(Matrix S, const double *Phi) {
    size_t n = S.rows;
    Matrix a = zeros(2 * n, n);
    memcpy(a.at, Phi, n * n * sizeof(double));
    for (size_t i = 0; i < n; i++) AT(a, n + i, i) = 1;
    for (size_t k = 0; k < n; k++) {
        size_t pivot = k;
        for (size_t l = k + 1; l < n; l++)
            if (fabs(AT(a, k, l)) > fabs(AT(a, k, pivot))) pivot = l;
        for (size_t i = k; i < 2 * n; i++) {
            double swapped = AT(a, i, k);
            AT(a, i, k) = AT(a, i, pivot);
            AT(a, i, pivot) = swapped;
        }
        for (size_t i = k + 1; i < 2 * n; i++) {
            AT(a, i, k) /= AT(a, k, k);
            for (size_t l = 0; l < n; l++)
                if (l != k) AT(a, i, l) -= AT(a, i, k) * AT(a, k, l);
        }
    }
    Matrix Rd = zeros(n, n);
    for (size_t i = 0; i < n; i++) {
        for (size_t l = 0; l < n; l++)
            for (size_t k = 0; k < n; k++) AT(Rd, i, k) += AT(S, i, l) * AT(a, n + l, k);
        memcpy(&AT(S, i, 0), &AT(Rd, i, 0), n * sizeof(double));
    }
    free(Rd.at);
    free(a.at);
}

/* Move S from epoch j to the next. The first n_w columns belong to what is eliminated.
 *
 *     general dynamics (3-1)          epoch-state dynamics (3-4)
 *          w      X'                      p        p'  x'  y
 *     |   Rw      0   zw |            |  -Rw M     Rw  0   0   zw |
 *     | -Rd G    Rd   z  |            | Rp - Rx Vp 0   Rx  Ry  z  |
 *     with Rd = R Phi⁻¹
 */
static void time_update(Matrix S, const Case *c, size_t j) {
    size_t n = c->n, n_w = c->n_w;
    Matrix work = zeros(n_w + n, n_w + n + 1);
    if (c->Phi) divide_by(S, c->Phi + j * n * n);
    for (size_t i = 0; i < n; i++) memcpy(&AT(work, n_w + i, n_w), &AT(S, i, 0), (n + 1) * sizeof(double));
    for (size_t k = 0; k < n_w; k++) {
        double Rw = c->Rw[j * n_w + k];
        AT(work, k, n_w + n) = c->zw[j * n_w + k];
        if (c->Phi) {
            AT(work, k, k) = Rw;
            for (size_t i = 0; i < n; i++)
                for (size_t l = 0; l < n; l++)
                    AT(work, n_w + i, k) -= AT(S, i, l) * c->G[(j * n + l) * n_w + k];
        } else {
            AT(work, k, k) = -Rw * c->M[j * n_w + k];
            AT(work, k, n_w + k) = Rw;
            for (size_t i = 0; i < n; i++) {
                AT(work, n_w + i, k) = AT(S, i, k);
                AT(work, n_w + i, n_w + k) = 0;
                for (size_t l = 0; l < c->n_x; l++)
                    AT(work, n_w + i, k) -= AT(S, i, c->n_p + l) * c->Vp[(j * c->n_x + l) * n_w + k];
            }
        }
    }
    triangularise(work);
    for (size_t i = 0; i < n; i++) memcpy(&AT(S, i, 0), &AT(work, n_w + i, n_w), (n + 1) * sizeof(double));
    free(work.at);
}

/* x = R⁻¹ z and P = R⁻¹ R⁻ᵀ (2-13). While R is singular these are not finite, and are not judged. */
static void solve(Matrix S, double *x, double *P) {
    size_t n = S.rows;
    Matrix X = zeros(n, n + 1); /* [R⁻¹ x] */
    for (size_t i = n; i-- > 0;) {
        AT(X, i, i) = 1;
        AT(X, i, n) = AT(S, i, n);
        for (size_t k = i + 1; k < n; k++)
            for (size_t l = k; l <= n; l++) AT(X, i, l) -= AT(S, i, k) * AT(X, k, l);
        for (size_t l = i; l <= n; l++) AT(X, i, l) /= AT(S, i, i);
        x[i] = AT(X, i, n);
    }
    for (size_t i = 0; i < n; i++)
        for (size_t k = 0; k < n; k++)
            for (size_t l = i > k ? i : k; l < n; l++) P[i * n + k] += AT(X, i, l) * AT(X, k, l);
    free(X.at);
}

/* Seventeen significant digits keep every bit. */
static void write_numbers(FILE *file, Matrix a) {
    for (size_t i = 0; i < a.rows * a.cols; i++) fprintf(file, "%.17g\n", a.at[i]);
}

static void write_result(const char *path, Matrix x, Matrix P, Matrix sums) {
    FILE *file = fopen(path, "w");
    if (!file) stop(EXIT_FAILURE, "cannot open the result");
    fprintf(file, "format_version 0\n1\nestimate 2 %zu %zu\n", x.rows, x.cols);
    write_numbers(file, x);
    fprintf(file, "covariance 3 %zu %zu %zu\n", x.rows, x.cols, x.cols);
    write_numbers(file, P);
    fprintf(file, "residual_sum 1 %zu\n", sums.rows);
    write_numbers(file, sums);
    fprintf(file, "end\n");
    if (fclose(file)) stop(EXIT_FAILURE, "cannot write the result");
}

int main(int argc, char **argv) {
    if (argc != 3) stop(EXIT_FAILURE, "usage: srif CASE.txt RESULT.txt");
    Case c = read_case(argv[1]);
    size_t n = c.n, N = c.n_epochs, row = 0;
    Matrix S = zeros(n, n + 1), x = zeros(N, n), P = zeros(N, n * n), sums = zeros(N, 1);
    for (size_t i = 0; i < n; i++) {
        memcpy(&AT(S, i, 0), c.R0 + i * n, n * sizeof(double));
        AT(S, i, n) = c.z0[i];
    }
    double sum = 0;
    for (size_t j = 0; j < N; j++) {
        size_t first = row;
        while (row < c.m && (size_t)c.epoch[row] == j) row++;
        sum += measurement_update(S, &c, first, row - first);
        sums.at[j] = sum;
        solve(S, &AT(x, j, 0), &AT(P, j, 0));
        if (c.Rw && j + 1 < N) time_update(S, &c, j);
    }
    write_result(argv[2], x, P, sums);
    return EXIT_SUCCESS;
}
