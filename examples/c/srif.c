/* A square-root information filter in C99. From the root of the checkout:
 *
 *     cc -O2 -I harness/starters -o srif examples/c/srif.c -lm
 *     srifcheck verify --exec './srif {case} {result}' --exec-format txt --exec-form information --accepts all
 *
 * Equation numbers are those of JPL Technical Memorandum 33-735. Matrices are stored by rows.
 */
#include "srifcheck.h"

typedef struct {
    size_t rows, cols;
    double *at;
} Matrix;

#define AT(a, i, k) ((a).at[(i) * (a).cols + (k)])

static Matrix zeros(size_t rows, size_t cols) {
    Matrix a = {rows, cols, calloc(rows * cols + 1, sizeof(double))};
    if (!a.at) abort();
    return a;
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

/* Add an epoch's rows to the information array S = [R z]. Returns e², the growth of Σ.
 *
 *     | R  z |      | R  z |
 *     | A  z |  ->  | 0  e |
 */
static double measurement_update(Matrix S, srifcheck_epoch epoch) {
    size_t n = S.rows, m = epoch.m;
    Matrix work = zeros(n + m, n + 1);
    memcpy(work.at, S.at, n * (n + 1) * sizeof(double));
    for (size_t i = 0; i < m; i++) {
        memcpy(&AT(work, n + i, 0), epoch.A + i * n, n * sizeof(double));
        AT(work, n + i, n) = epoch.z[i];
    }
    triangularise(work);
    memcpy(S.at, work.at, n * (n + 1) * sizeof(double));
    double e = m ? AT(work, n, n) : 0;
    free(work.at);
    return e * e;
}

/* Of the unknowns from column r on, the one whose term in equation r is largest. An unknown is taken to be as
 * large as the information on it allows, and one with no information outweighs all others. */
static size_t largest_term(Matrix work, size_t r, const double *information, size_t unknowns) {
    size_t best = r;
    for (size_t k = r + 1; k < unknowns; k++) {
        double term = fabs(AT(work, r, k)), best_term = fabs(AT(work, r, best));
        if (term > 0 && best_term > 0 && (information[k] > 0 || information[best] > 0)) {
            term /= information[k];
            best_term /= information[best];
        }
        if (term > best_term) best = k;
    }
    return best;
}

static void swap(double *a, double *b) {
    double kept = *a;
    *a = *b;
    *b = kept;
}

/* Use each of the first n rows, which hold exactly, to take one unknown out of the rows below it. */
static void eliminate(Matrix work, size_t n, size_t unknowns) {
    double *information = zeros(1, unknowns).at;
    for (size_t i = n; i < work.rows; i++)
        for (size_t k = 0; k < unknowns; k++) information[k] = fmax(information[k], fabs(AT(work, i, k)));
    for (size_t r = 0; r < n; r++) {
        size_t pivot = largest_term(work, r, information, unknowns);
        swap(&information[r], &information[pivot]);
        for (size_t i = r; i < work.rows; i++) swap(&AT(work, i, r), &AT(work, i, pivot));
        for (size_t i = r + 1; i < work.rows; i++) {
            double share = AT(work, i, r) / AT(work, r, r);
            for (size_t k = r + 1; k < work.cols; k++) AT(work, i, k) -= share * AT(work, r, k);
        }
    }
    free(information);
}

/* Move S to the next epoch (3-1, 3-10).
 *
 *        X    w   X'
 *     | Phi   G  -I  -offset |    exact
 *     |  0   Rw   0     zw   |
 *     |  R    0   0     z    |
 *
 * The exact rows take n of the unknowns X and w out of the others, and triangularisation takes out the rest.
 * To choose X always is to form R Phi⁻¹. Choosing the largest terms loses nothing where Phi is singular.
 */
static void time_update(Matrix S, srifcheck_step step, size_t n_w) {
    size_t n = S.rows, unknowns = n + n_w, last = unknowns + n;
    Matrix work = zeros(n + unknowns, last + 1);
    for (size_t i = 0; i < n; i++) {
        memcpy(&AT(work, i, 0), step.Phi + i * n, n * sizeof(double));
        memcpy(&AT(work, i, n), step.G + i * n_w, n_w * sizeof(double));
        AT(work, i, unknowns + i) = -1;
        AT(work, i, last) = -step.offset[i];
        memcpy(&AT(work, unknowns + i, 0), &AT(S, i, 0), n * sizeof(double));
        AT(work, unknowns + i, last) = AT(S, i, n);
    }
    for (size_t k = 0; k < n_w; k++) {
        AT(work, n + k, n + k) = step.Rw[k];
        AT(work, n + k, last) = step.zw[k];
    }
    eliminate(work, n, unknowns);
    Matrix rest = zeros(unknowns, unknowns + 1);
    for (size_t i = 0; i < unknowns; i++)
        memcpy(&AT(rest, i, 0), &AT(work, n + i, n), rest.cols * sizeof(double));
    triangularise(rest);
    for (size_t i = 0; i < n; i++) memcpy(&AT(S, i, 0), &AT(rest, n_w + i, n_w), S.cols * sizeof(double));
    free(rest.at);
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
    memset(P, 0, n * n * sizeof(double));
    for (size_t i = 0; i < n; i++)
        for (size_t k = 0; k < n; k++)
            for (size_t l = i > k ? i : k; l < n; l++) P[i * n + k] += AT(X, i, l) * AT(X, k, l);
    free(X.at);
}

int main(int argc, char **argv) {
    srifcheck_case *c = srifcheck_open(argc, argv, "information", SRIFCHECK_ROW_ORDER);
    srifcheck_name(c, "c-srif");
    size_t n = c->n;
    Matrix S = zeros(n, n + 1), x = zeros(n, 1), P = zeros(n, n);
    for (size_t i = 0; i < n; i++) {
        memcpy(&AT(S, i, 0), c->R0 + i * n, n * sizeof(double));
        AT(S, i, n) = c->z0[i];
    }
    double sum = 0;
    for (int j = 0; j < c->n_epochs; j++) {
        if (j > 0) time_update(S, srifcheck_get_step(c, j - 1), c->n_w);
        sum += measurement_update(S, srifcheck_get_epoch(c, j));
        solve(S, x.at, P.at);
        srifcheck_put(c, "estimate", j, x.at);
        srifcheck_put(c, "covariance", j, P.at);
        srifcheck_put(c, "residual_sum", j, &sum);
    }
    srifcheck_close(c);
    return 0;
}
