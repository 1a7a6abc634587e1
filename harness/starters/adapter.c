/* A starting adapter for srifcheck: a Kalman filter whose predict and update you replace with your own.
 *
 *     cc -O2 -o adapter adapter.c
 *     srifcheck verify --exec './adapter {case} {result}' --exec-format txt --exec-form covariance --algorithm kalman
 *
 * For another kind of filter, give another form to both srifcheck_open and --exec-form, and name the
 * algorithm with --algorithm. `srifcheck algorithms` lists the names, and srifcheck.h gives the shapes.
 *
 *     Filter             Form         Prior, c->   Epoch, e.     Step, s.
 *     Kalman             covariance   x0, P0       H, R, z       F, Q, offset
 *     UD, square-root    factors      x0, P0_root  H, R_root, z  F, Q_root, offset
 *     SRIF, information  information  R0, z0       A, z          Phi, G, Rw, zw, offset
 *
 * Call srifcheck_decline(c, "the reason") for a case that your filter cannot take.
 */
#include "srifcheck.h"

static double *zeros(int rows, int columns) {
    double *a = calloc((size_t)rows * columns, sizeof(double));
    if (!a) abort();
    return a;
}

/* The dot product of n numbers of a, and n of b that are `stride` apart. */
static double dot(int n, const double *a, const double *b, int stride) {
    double sum = 0;
    for (int k = 0; k < n; k++) sum += a[k] * b[k * stride];
    return sum;
}

/* REPLACE with your time update: x = F x + offset, and P = F P F' + Q. */
static void predict(int n, double *x, double *P, const double *F, const double *Q, const double *offset) {
    double *Fx = zeros(n, 1);
    double *FP = zeros(n, n);
    for (int i = 0; i < n; i++) {
        Fx[i] = dot(n, F + i * n, x, 1);
        for (int k = 0; k < n; k++) FP[i * n + k] = dot(n, F + i * n, P + k, n);
    }
    for (int i = 0; i < n; i++) {
        x[i] = Fx[i] + offset[i];
        for (int k = 0; k <= i; k++) {
            P[i * n + k] = dot(n, FP + i * n, F + k * n, 1) + Q[i * n + k];
            P[k * n + i] = P[i * n + k];
        }
    }
    free(Fx);
    free(FP);
}

/* REPLACE with your measurement update, for the m rows z = H x + noise of covariance R. */
static void update(int n, int m, double *x, double *P, const double *H, const double *R, const double *z) {
    double *v = zeros(m, 1); /* the innovations */
    double *S = zeros(m, m); /* their covariance; only the lower triangle is used */
    double *HP = zeros(m, n);
    for (int i = 0; i < m; i++) {
        v[i] = z[i] - dot(n, H + i * n, x, 1);
        for (int k = 0; k < n; k++) HP[i * n + k] = dot(n, H + i * n, P + k, n);
        for (int k = 0; k <= i; k++) S[i * m + k] = dot(n, HP + i * n, H + k * n, 1) + R[i * m + k];
    }
    /* Take one innovation at a time out of the state, and out of the later innovations. */
    for (int r = 0; r < m; r++) {
        for (int i = 0; i < n; i++) {
            double gain = HP[r * n + i] / S[r * m + r];
            x[i] += gain * v[r];
            for (int k = 0; k <= i; k++) {
                P[i * n + k] -= gain * HP[r * n + k];
                P[k * n + i] = P[i * n + k];
            }
        }
        for (int i = r + 1; i < m; i++) {
            double share = S[i * m + r] / S[r * m + r];
            v[i] -= share * v[r];
            for (int k = 0; k < n; k++) HP[i * n + k] -= share * HP[r * n + k];
            for (int k = r + 1; k <= i; k++) S[i * m + k] -= share * S[k * m + r];
        }
    }
    free(v);
    free(S);
    free(HP);
}

int main(int argc, char **argv) {
    srifcheck_case *c = srifcheck_open(argc, argv, "covariance", SRIFCHECK_ROW_ORDER);
    srifcheck_name(c, "my-filter");
    double *x = c->x0;
    double *P = c->P0;
    for (int j = 0; j < c->n_epochs; j++) {
        if (j > 0) {
            srifcheck_step s = srifcheck_get_step(c, j - 1);
            predict(c->n, x, P, s.F, s.Q, s.offset);
        }
        srifcheck_epoch e = srifcheck_get_epoch(c, j);
        if (e.m > 0) update(c->n, e.m, x, P, e.H, e.R, e.z);
        srifcheck_put(c, "estimate", j, x);
        srifcheck_put(c, "covariance", j, P);
    }
    srifcheck_close(c);
    return 0;
}
