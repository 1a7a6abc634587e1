/* An extended filter that ranges a cart from a tower, with a bias from epoch 3 to 5, and logs itself.
 * Its argument is an epoch at which it takes R as 0.1% too large. tracker.f90 and tracker.m do the same. */
#include <math.h>
#include <stdlib.h>

#include "srifcheck_log.h"

int main(int argc, char **argv) {
    const double measured[] = {23.9, 24.6, 26.1, 27.3, 28.0, 29.4, 30.1, 31.2}, R = 0.04;
    double x[3] = {20, 1, 0}, P[3][3] = {{25, 0, 0}, {0, 1, 0}, {0, 0, 0}};
    int slip = argc > 1 ? atoi(argv[1]) : 0;
    static srifcheck_log run;
    srifcheck_log_open(&run, fopen("run.log", "w"), 3, SRIFCHECK_LOG_WHOLE_STATES);
    run.active[2] = 0;
    srifcheck_log_start(&run, x, P[0]);
    for (int j = 1; j <= 8; j++) {
        double biased = j >= 3 && j <= 5, FP[3][3] = {{0}}, PH[3] = {0};
        double Phi[3][3] = {{1, 1, 0}, {0, 1, 0}, {0, 0, biased}};
        double Q[3][3] = {{0, 0, 0}, {0, 0.01, 0}, {0, 0, j == 3 ? 0.25 : 0}};
        x[0] += x[1];
        x[2] *= biased;
        for (int i = 0; i < 27; i++) FP[i / 9][i / 3 % 3] += Phi[i / 9][i % 3] * P[i % 3][i / 3 % 3];
        memcpy(P, Q, sizeof P);
        for (int i = 0; i < 27; i++) P[i / 9][i / 3 % 3] += FP[i / 9][i % 3] * Phi[i / 3 % 3][i % 3];
        run.active[2] = biased != 0;
        if (j == 7) srifcheck_log_resume(&run, x, P[0]);
        else srifcheck_log_predict(&run, Phi[0], Q[0], x, P[0]);

        double range = sqrt(x[0] * x[0] + 100), H[3] = {x[0] / range, 0, biased};
        double prefit = measured[j - 1] - range - x[2], S = j == slip ? 1.001 * R : R;
        for (int i = 0; i < 9; i++) PH[i / 3] += P[i / 3][i % 3] * H[i % 3];
        for (int i = 0; i < 3; i++) S += H[i] * PH[i];
        for (int i = 0; i < 3; i++) x[i] += PH[i] / S * prefit;
        for (int i = 0; i < 9; i++) P[i / 3][i % 3] -= PH[i / 3] * PH[i % 3] / S;
        if (srifcheck_log_update(&run, 1, H, &R, &prefit, x, P[0]) != 0) return 1;
    }
    return 0;
}
