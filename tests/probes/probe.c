/* probe ORDER FORM ACTION [OUTPUT...] CASE RESULT: see tests/harness/test_starter_readers.py. */
#include "srifcheck.h"

void put_outputs(srifcheck_case *c, int count, char **names); /* in another translation unit */

static void show(const char *key, int j, const double *a, int count) {
    if (!a) return;
    printf("%s %d", key, j);
    for (int i = 0; i < count; i++) printf(" %.17g", a[i]);
    printf("\n");
}

int main(int argc, char **argv) {
    setlocale(LC_ALL, "");
    srifcheck_order order = strcmp(argv[1], "C") ? SRIFCHECK_COLUMN_ORDER : SRIFCHECK_ROW_ORDER;
    srifcheck_case *c = srifcheck_open(argc, argv, argv[2], order);
    srifcheck_name(c, "a \"probe\" \\ é");
    srifcheck_known_failure(c, "a-*:gain", "one\treason");
    srifcheck_known_failure(c, "b", "another");
    put_outputs(c, argc - 6, argv + 4);
    if (!strcmp(argv[3], "decline")) srifcheck_decline(c, "not 100% \"mine\"");
    if (!strcmp(argv[3], "overrun")) srifcheck_put(c, "estimate", c->n_epochs, c->x0);
    int n = c->n;
    show("R0", 0, c->R0, n * n);
    show("z0", 0, c->z0, n);
    show("x0", 0, c->x0, n);
    show("P0", 0, c->P0, n * n);
    show("P0_root", 0, c->P0_root, n * n);
    for (int j = 0; j < c->n_epochs; j++) {
        srifcheck_epoch e = srifcheck_get_epoch(c, j);
        show("z", j, e.z, e.m);
        show("A", j, e.A, e.m * n);
        show("H", j, e.H, e.m * n);
        show("R", j, e.R, e.m * e.m);
        show("R_root", j, e.R_root, e.m * e.m);
        show("active", j, e.active, n);
    }
    for (int j = -1; j < c->n_epochs; j++) {
        srifcheck_step s = srifcheck_get_step(c, j);
        show("offset", j, s.offset, n);
        show("Phi", j, s.Phi, n * n);
        show("G", j, s.G, n * c->n_w);
        show("Rw", j, s.Rw, c->n_w);
        show("zw", j, s.zw, c->n_w);
        show("F", j, s.F, n * n);
        show("Q", j, s.Q, n * n);
        show("Q_root", j, s.Q_root, n * c->n_w);
    }
    srifcheck_close(c);
    return 0;
}
