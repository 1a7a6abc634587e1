// A starting adapter for srifcheck: a Kalman filter whose predict and update you replace with your own.
//
//     c++ -O2 -o adapter adapter.cpp
//     srifcheck verify --exec './adapter {case} {result}' --exec-format txt --exec-form covariance --algorithm kalman
//
// For another kind of filter, give another form to both srifcheck_open and --exec-form, and name the
// algorithm with --algorithm. `srifcheck algorithms` lists the names, and srifcheck.h gives the shapes.
//
//     Filter             Form         Prior, c->   Epoch, e.     Step, s.
//     Kalman             covariance   x0, P0       H, R, z       F, Q, offset
//     UD, square-root    factors      x0, P0_root  H, R_root, z  F, Q_root, offset
//     SRIF, information  information  R0, z0       A, z          Phi, G, Rw, zw, offset
//
// Call srifcheck_decline(c, "the reason") for a case that your filter cannot take.
#include <valarray>

#include "srifcheck.h"

// A stand-in for your matrix class. It is stored by columns, as is Eigen::Map<MatrixXd>(e.H, e.m, n).
struct Matrix {
    int rows, columns;
    std::valarray<double> entries;

    Matrix(int r, int c) : rows(r), columns(c), entries(r * c) {}
    Matrix(const double *data, int r, int c) : rows(r), columns(c), entries(data, r * c) {}
    double &operator()(int i, int k) { return entries[i + k * rows]; }
    double operator()(int i, int k) const { return entries[i + k * rows]; }
    const double *data() const { return &entries[0]; }
};

static Matrix operator+(Matrix a, const Matrix &b) {
    a.entries += b.entries;
    return a;
}

static Matrix operator-(Matrix a, const Matrix &b) {
    a.entries -= b.entries;
    return a;
}

static Matrix operator*(const Matrix &a, const Matrix &b) {
    Matrix product(a.rows, b.columns);
    for (int k = 0; k < b.columns; k++)
        for (int l = 0; l < a.columns; l++)
            for (int i = 0; i < a.rows; i++) product(i, k) += a(i, l) * b(l, k);
    return product;
}

static Matrix transpose(const Matrix &a) {
    Matrix turned(a.columns, a.rows);
    for (int i = 0; i < a.rows; i++)
        for (int k = 0; k < a.columns; k++) turned(k, i) = a(i, k);
    return turned;
}

// The X of S X = B, by Gaussian elimination. S is positive definite, so it needs no pivoting.
static Matrix solve(Matrix S, Matrix B) {
    for (int r = 0; r < S.rows; r++) {
        for (int i = r + 1; i < S.rows; i++) S(i, r) /= S(r, r);
        for (int k = r + 1; k < S.columns; k++)
            for (int i = r + 1; i < S.rows; i++) S(i, k) -= S(i, r) * S(r, k);
        for (int k = 0; k < B.columns; k++)
            for (int i = r + 1; i < S.rows; i++) B(i, k) -= S(i, r) * B(r, k);
    }
    for (int r = S.rows - 1; r >= 0; r--) {
        for (int k = 0; k < B.columns; k++) {
            B(r, k) /= S(r, r);
            for (int i = 0; i < r; i++) B(i, k) -= S(i, r) * B(r, k);
        }
    }
    return B;
}

// REPLACE with your time update.
static void predict(Matrix &x, Matrix &P, const Matrix &F, const Matrix &Q, const Matrix &offset) {
    x = F * x + offset;
    P = F * P * transpose(F) + Q;
}

// REPLACE with your measurement update.
static void update(Matrix &x, Matrix &P, const Matrix &H, const Matrix &R, const Matrix &z) {
    Matrix HP = H * P;
    Matrix K = transpose(solve(HP * transpose(H) + R, HP));
    x = x + K * (z - H * x);
    P = P - K * HP;
    P = P + transpose(P);
    P.entries /= 2;
}

int main(int argc, char **argv) {
    srifcheck_case *c = srifcheck_open(argc, argv, "covariance", SRIFCHECK_COLUMN_ORDER);
    srifcheck_name(c, "my-filter");
    int n = c->n;
    Matrix x(c->x0, n, 1);
    Matrix P(c->P0, n, n);
    for (int j = 0; j < c->n_epochs; j++) {
        if (j > 0) {
            srifcheck_step s = srifcheck_get_step(c, j - 1);
            predict(x, P, Matrix(s.F, n, n), Matrix(s.Q, n, n), Matrix(s.offset, n, 1));
        }
        srifcheck_epoch e = srifcheck_get_epoch(c, j);
        if (e.m > 0) update(x, P, Matrix(e.H, e.m, n), Matrix(e.R, e.m, e.m), Matrix(e.z, e.m, 1));
        srifcheck_put(c, "estimate", j, x.data());
        srifcheck_put(c, "covariance", j, P.data());
    }
    srifcheck_close(c);
}
