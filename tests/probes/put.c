#include "srifcheck.h"

/* At every epoch but the third, the numbers in memory are (1000 j + 1, 1000 j + 2, ...) / 3. */
void put_outputs(srifcheck_case *c, int count, char **names) {
    double values[1000];
    for (int j = 0; j < c->n_epochs; j++) {
        for (int i = 0; i < 1000; i++) values[i] = (1000.0 * j + i + 1) / 3;
        for (int k = 0; k < count; k++)
            if (j != 2 && (j + 1 < c->n_epochs || strcmp(names[k], "smoothed_lag_covariance")))
                srifcheck_put(c, names[k], j, values);
    }
}
