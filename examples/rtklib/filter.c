/* RTKLIB's Kalman filter. docs/peers.md has the commands and the findings. */
#include "srifcheck.h"

/* Debian ships no rtklib.h. The library also wants three callbacks, which filter never calls. */
double *mat(int n, int m);
void matmul(const char *tr, int n, int k, int m, double alpha, const double *A, const double *B, double beta,
            double *C);
int filter(double *x, double *P, const double *H, const double *v, const double *R, int n, int m);
void showmsg(void) {}
void settspan(void) {}
void settime(void) {}

int main(int argc, char **argv) {
    /* RTKLIB stores by columns and takes the transpose of H. Row order gives that, and the transpose of F. */
    srifcheck_case *c = srifcheck_open(argc, argv, "covariance", SRIFCHECK_ROW_ORDER);
    srifcheck_name(c, "RTKLIB");
    int n = c->n;
    double *x = c->x0;
    double *P = c->P0;
    double *FP = mat(n, n);
    for (int j = 0; j < c->n_epochs; j++) {
        srifcheck_step s = srifcheck_get_step(c, j - 1);
        matmul("TN", n, 1, n, 1, s.F, x, 1, s.offset); /* offset += F x */
        matmul("TN", n, n, n, 1, s.F, P, 0, FP);
        matmul("NN", n, n, n, 1, FP, s.F, 1, s.Q); /* Q += F P F' */
        x = s.offset;
        P = s.Q;
        srifcheck_epoch e = srifcheck_get_epoch(c, j);
        matmul("TN", e.m, 1, n, -1, e.H, x, 1, e.z); /* z -= H x */
        if (e.m > 0 && filter(x, P, e.H, e.z, e.R, n, e.m) != 0) x[0] = P[0] = NAN; /* a breakdown */
        srifcheck_put(c, "estimate", j, x);
        srifcheck_put(c, "covariance", j, P);
    }
    srifcheck_close(c);
    return 0;
}
